"""The same three hours, 10, 11 and 12 m/s from 250° at 80 m, as each provider lays them out."""

import json

START = "2021-01-01T00:00"


def rows(form, shift=0, scale=1):
    """`form` for each hour, with its day, hour and speed."""
    lines = []
    for step in range(3):
        day, hour = divmod(step + shift, 24)
        y, m, d = (2021, 1, 1) if day == 0 else (2020, 12, 31)
        lines.append(form.format(y=y, m=f"{m:02d}", d=f"{d:02d}", h=hour, s=(10 + step) * scale))
    return "\n".join(lines) + "\n"


ISO = "{y}-{m}-{d} {h:02d}:00"
CHANNELS = "".join(
    f"Channel:\t{n}\nHeight:\t{n}.00\nOffset:\t0.35\n" + "Note:\tx\n" * 9 for n in range(26)
)
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
METEO += "55.5,7.5,0.0,7200,Europe/Berlin,GMT+2\n\n"
HOURLY = "time,wind_speed_80m (km/h),wind_direction_80m (°),wind_gusts_10m (km/h)\n"
HOURLY += rows("{y}-{m}-{d}T{h:02d}:00,{s:.1f},250,70", 2, 3.6)
ANSWER = {
    "latitude": 55.5,
    "longitude": 7.5,
    "utc_offset_seconds": 7200,
    "timezone": "Europe/Berlin",
    "hourly_units": {"time": "iso8601", "wind_speed_80m": "km/h", "wind_direction_80m": "°"},
    "hourly": {
        "time": rows("{y}-{m}-{d}T{h:02d}:00", 2).split(),
        "wind_speed_80m": [36, 39.6, 43.2],
        "wind_direction_80m": [250] * 3,
    },
}

PLACED = {
    "toolkit.csv": "SiteID,7,Site Timezone,1,Data Timezone,-2,Longitude,7.5,Latitude,55.5\n"
    "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s),wind direction at 80m (deg),"
    "air temperature at 2m (C),surface air pressure (Pa)\n"
    + rows("{y},{m},{d},{h},0,{s},250,4.5,101000", -2),
    "vortex.txt": "Lat=55.5  Lon=7.5  Hub-Height=80  Timezone=-02.0   ASL-Height(avg. 3km-grid)=4  "
    "(file requested on 2022-02-03 10:11:12)\nVORTEX - Computed at 3km resolution\n\n"
    "YYYYMMDD HHMM  M(m/s) D(deg)  T(C)  De(k/m3) PRE(hPa)  RiNumber  RH(%)  RMOL(1/m)\n"
    + rows("{y}{m}{d} {h:02d}00  {s:.1f}  250  4.5  1.26  1001.5  0.2  80.5  0.002", -2),
    "meteo.csv": METEO + HOURLY,
    "meteo_blocks.csv": METEO + HOURLY + "\ntime,wind_speed_10m_max (km/h)\n2021-01-01,50\n",
    "meteo.json": json.dumps(ANSWER),
    "windographer.txt": "Created 02-03-2022 10:11 by Windographer\n\nLatitude = N 55.500000\n"
    "Longitude = E 7.500000\nElevation = 0 m\nCalm threshold = 0 m/s\n\n"
    "Time stamps indicate the beginning of the time step.\n\n"
    "Date/Time\tSpeed 80 m A [m/s]\tSpeed 80 m A SD [m/s]\tDirection 78 m [°]\n"
    + rows(ISO + "\t{s}\t1.1\t250"),
    "symphonie.txt": "SymphoniePRO Desktop Application\n\nLatitude:\t55.5\nLongitude:\t7.5\n"
    f"Time Zone:\tUTC+01:00\n\n{CHANNELS}\nData\n"
    "Timestamp\tCh1_Anem_80.00m_N_Avg_m/s\tCh1_Anem_80.00m_N_SD_m/s\tCh13_Vane_78.00m_N_Avg_Deg\n"
    + rows(ISO + ":00\t{s}\t1.1\t250", 1),
    "sdr.txt": "SDR\t7.03\n\nLatitude\tN 055° 30.000'\nLongitude\tE 007° 30.000'\n"
    "Time offset (hrs)\t1\n\nChannel #\t1\nDescription\tcup\nHeight\t80  m\nUnits\tm/s\n\n"
    "Channel #\t7\nDescription\tvane\nHeight\t78  m\nUnits\tdeg\n\n"
    "Date & Time Stamp\tCH1Avg\tCH1SD\tCH7Avg\tCH7SD\n" + rows(ISO + "\t{s}\t1.1\t250\t5", 1),
    "windcube.sta": "HeaderSize=5\nGPS Location=Lat:55.500000N, Long:7.500000E\ntimezone=UTC+1\n"
    "Altitudes (m)=\t80\n********************\nTimestamp (end of interval)\tInt Temp (°C)\t\t"
    "80m Wind Speed (m/s)\t80m Wind Speed Dispersion (m/s)\t80m Wind Direction (°)\t"
    "80m Z-wind (m/s)\t80m Data Availability (%)\t\n"
    + rows("{y}/{m}/{d} {h:02d}:00\t25.5\t\t{s}\t1.1\t250\t0.1\t100\t", 1),
    "windpro.txt": "Geographical Coordinates (WGS84):\tLongitude: \t7.5\tLatitude: \t55.5\n"
    "Date time format:\tdd/MM/yyyy hh:mm\nDisplacement height [m]:\t0.0\n"
    "UTC offset [minutes]:\t+60\n\n"
    "TimeStamp\tMeanWindSpeedUID_80.0m|Mean wind speed|L-1.00|U75.00\tDirectionUID_80.0m\t"
    "SampleStatus_80.0m\n\t[m/s]\t[Degrees]\t\n" + rows("{d}/{m}/{y} {h:02d}:00\t{s}\t250\t0", 1),
    "hindcast.csv": "#hindcast;LONGITUDE:7.5;LATITUDE:55.5\n#wind_speed_80m;wind_speed;-;m/s\n"
    "time,wind_speed_80m,wind_direction_80m\n" + rows(ISO + ",{s},250"),
}
UNPLACED = {
    "campbell.dat": '"TOA5","mast","CR3000","7","os","CPU:a.CR3","12","Ten"\n'
    '"TIMESTAMP","RECORD","WS_80m","WS_80m_2","WindDir_D1_WVT","AirTC_Avg"\n'
    '"TS","RN","meters/second","meters/second","Deg","Deg C"\n"","","Avg","Max","WVc","Avg"\n'
    + rows(f'"{ISO}:00",{{h}},{{s}},19,250,"NAN"'),
    "zx.csv": "Converter: v1,Averager: v1,Unit: 7,Time sync: UTC +1 hrs,"
    "Measurement heights: 80m 38m\n"
    "Reference,Time and Date,Met Wind Speed (m/s),Wind Direction (deg) at 80m,"
    "Horizontal Wind Speed (m/s) at 80m,Vertical Wind Speed (m/s) at 80m\n"
    + rows("{h},{d}/{m}/{y} {h:02d}:00:00,4.5,250,{s},0.1", 1),
    "ammonit.csv": "Date/time,Top 80m;wind_speed;Avg (m/s),Top 80m;wind_speed;Max (m/s),"
    "Vane 78m;wind_direction;Avg (°)\n" + rows(ISO + ":00,{s},19,250"),
    "stacked.csv": "time;speed;speed;direction\n;80 m;40 m;78 m\n;m/s;m/s;°\n"
    + rows(ISO + ";{s};7;250"),
}
HEIGHTLESS = {
    "buoy.txt": "#YY  MM DD hh mm WDIR WSPD GST  WVHT MWD   PRES  ATMP  WTMP  DEWP\n"
    "#yr  mo dy hr mn degT m/s  m/s     m degT   hPa  degC  degC  degC\n"
    + rows("{y} {m} {d} {h:02d} 00 250 {s:.1f} 15.0    MM 999 1010.5   4.5   7.5 999.0"),
    "knmi.txt": "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 7:  7.500  55.500  0.00  AT SEA\n"
    "# FH : Hourly mean wind speed (in 0.1 m/s)\n# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T,"
    "    U\n#\n"
    "  7,20201231,   24,  250,  100,   70,   45,   80\n"
    + rows("  7,{y}{m}{d}, {h},  250,  {s},   70,   45,   80", 0, 10).split("\n", 1)[1],
    "dwd.txt": "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor\n"
    + rows("  7;{y}{m}{d}{h:02d}00;  3; {s}; 250;eor"),
}
SRW = (
    "7,town,state,land,2020,55.5,7.5,0,1,8760\nA description\n"
    "Temperature,Pressure,Speed,Direction\nC,atm,m/s,Degrees\n80,80,80,80\n"
)
SAMPLES = PLACED | UNPLACED | HEIGHTLESS
BY_TITLE = {
    "cloud.txt": "NRG Export Service\n\nSite Properties\nLatitude:\t55.5\nLongitude:\t7.5\n"
    f"Time Zone:\tUTC-2:00\n\n{CHANNELS}\nData\n"
    "Timestamp\tCh2_Anem_80.00m_W_Avg_m/s\tCh14_Vane_77.00m_W_Avg_Deg\n"
    + rows(ISO + ":00\t{s}\t250", -2),
    "logr.dat": "NRG Systems LOGR\n\nLatitude:\t55.5\nLongitude:\t7.5\nTime Zone:\tUTC+3:00\n\n"
    "Channel:\t3\nHeight:\t77.00\nUnits:\tdeg\n\nChannel:\t402\nHeight:\t80.00\nUnits:\tm/s\n\n"
    "Data\n"
    "Timestamp\tCh3_Avg_deg\tCh402_Avg_m/s\tCh402_Max_m/s\n"
    + rows("{y}-{m}-{d}T{h:02d}:00:00Z\t250\t{s}\t19"),
    "windcube_1.sta": "HeaderLength=3\nGPS Localisation=\nAltitudes(m)=\t45\t80\n"
    "Date\tWiperCount\tVhm1\tVhMax1\tAzim1\tAvail.1\t\tVhm2\tVhMax2\tAzim2\tAvail.2\n"
    + rows("{d}/{m}/{y} {h:02d}:00:00\t0\t7\t19\t245\t100\t\t{s}\t19\t250\t100"),
}
"""Exports that only their title explains. The seeded damage is not drawn from these."""
