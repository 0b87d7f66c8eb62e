"""The chapters on a project's wind and turbines, and on where its losses and turbulence arise."""

from functools import partial

import numpy as np
import xarray as xr

from wakexr.farms.fleet import Fleet, farm_names
from wakexr.plot import site
from wakexr.plot.style import capital
from wakexr.report.document import Block, Column, Heading, Picture, Table, Text, percent
from wakexr.report.project import Project

_SIZE = (4.6, 3.1)
_SPEEDS = [4, 6, 8, 10, 12, 15, 18, 21, 24]
"""Those of the page's table of turbulence. The workbook has all."""


def wind(project: Project) -> list[Block]:
    main = project.main
    if "wind_frequency" not in main:
        return []
    hubs = np.unique(project.number("turbine_hub_height", "m").round(1))
    columns = [
        Column("Hub height", [" to ".join(f"{z:g}" for z in np.unique(hubs[[0, -1]]))], "m"),
        Column("Mean speed", [project.number("mean_wind_speed", "m s-1")], "m/s", 2),
        Column("Weibull scale A", [project.number("weibull_scale", "m s-1")], "m/s", 2),
        Column("Weibull shape k", [project.number("weibull_shape", "1")], "", 2),
        Column("Shear exponent", [project.number("shear_exponent", "1")], "", 3),
    ]
    note = (
        "The Weibull fit keeps the wind's mean and its mean cube. The energies rest on the weather "
        "itself, and not on the fit. The shear is that of the mean wind across the rotor."
    )
    shares = project.number("wind_frequency", "percent", ("sector", "speed"))
    rose = [
        Column(f"{d:g}°", row, "%", 3) for d, row in zip(main["sector"].values, shares, strict=True)
    ]
    return [
        Heading("The wind at the hubs"),
        Text(_origin(project)),
        [
            Picture(site.rose, main, "Wind rose at the hubs", _SIZE, polar=True),
            Picture(site.speeds, main, "Distribution of the wind speed", _SIZE),
        ],
        Table("Wind", columns, note, "", "The free wind at the hubs"),
        Table(
            "Wind rose", [Column("Speed", main["speed"].values, "m/s", 0), *rose], look="unshown"
        ),
    ]


def _origin(project: Project) -> str:
    height = project.number("weather_height", "m")
    north, east = (project.number(f"weather_{n}", "degree") for n in ("latitude", "longitude"))
    distance, text = (
        project.number("weather_distance", "km"),
        "The weather does not state its place.",
    )
    if np.isfinite(north + east):
        place = f"{abs(north):.3f}°{'NS'[int(north < 0)]} {abs(east):.3f}°{'EW'[int(east < 0)]}"
        far = f", on average {distance:,.1f} km from the turbines" * bool(np.isfinite(distance))
        text = f"The weather is that of {place}{far}."
    if np.isfinite(height):
        return f"{text} The wind at the hubs rests on that at {height:,.0f} m."
    return f"{text} Its wind has no stated height, and is taken as that at the hubs."


def curves(turbines: xr.Dataset, project: Project) -> list[Block]:
    own = turbines.isel(turbine=farm_names(turbines) == project.name)
    fleet = Fleet.of(own)
    kind, point = np.nonzero(np.isfinite(fleet.curve_speed))
    columns = [
        Column("Type", np.array(site.kinds(own))[kind]),
        Column("Wind speed", fleet.curve_speed[kind, point], "m/s", 2),
        Column("Power", fleet.curve_power[kind, point] / 1e3, "kW", 0),
        Column("Thrust coefficient", fleet.curve_thrust[kind, point], "", 3),
    ]
    pictures = [
        Picture(partial(site.curves, thrust=name == "Thrust"), own, f"{name} curve", _SIZE)
        for name in ("Power", "Thrust")
    ]
    return [pictures, Table("Curves", columns, look="unshown", caption="Power and thrust curves")]


def losses(project: Project) -> list[Block]:
    main = project.main
    if "wake_loss_by_sector" not in main:
        return []
    sectors = Column("Sector", [f"{middle:g}°" for middle in main["sector"].values])
    classes = Column("Air", [capital(str(name)) for name in main["stability"].values])
    text = (
        "Stable air mixes less, so its wakes are stronger. The classes also differ in wind speed "
        "and direction, so their losses do not show the effect of stability alone."
    )
    return [
        Heading("Losses by sector and stability"),
        Picture(site.losses_by_sector, main, "Loss by sector", (7.2, 2.4)),
        _grouped(project, "sector", sectors),
        Text(text),
        _grouped(project, "stability", classes),
    ]


def _grouped(project: Project, dim: str, labels: Column) -> Table:
    def totalled(name: str, unit: str = "GW h") -> np.ndarray:
        return np.append(values := project.number(f"{name}_by_{dim}", unit), values.sum())

    hours, gross, lost = totalled("hours", "h"), totalled("gross_energy"), totalled("wake_loss")
    columns = [
        labels._replace(values=[*labels.values, "All"]),
        Column("Time", percent(hours, hours[-1]), "%", 1),
        project.energies("Gross", gross),
        project.energies("Wake loss", lost),
        Column("Of its gross", percent(lost, gross), "%", 1),
    ]
    note = "The wake loss includes blockage and any neighbours."
    if project.standing.any():
        others = totalled("neighbour_loss")
        columns.append(project.energies("Of which to neighbours", others))
        note += f" Each part is as uncertain as the neighbours' total, {project.said('lost_to')}."
    return Table(f"By {dim}", columns, note, "totalled", f"Wake losses by {dim}")


def turbulence(project: Project) -> list[Block]:
    name = "turbine_turbulence_intensity_by_speed"
    if name not in project.main:
        return []
    main = project.main.sel(speed=slice(3, 25))
    main = main.isel(speed=main[name].notnull().any("turbine"))
    if not main.sizes["speed"]:
        return []
    rows = np.vstack(
        [main["free_turbulence_intensity_by_speed"], main[name].transpose("turbine", ...)]
    )
    labels = Column("Turbine", ["Free wind", *project.turbine_labels])
    each = {
        speed: Column(f"{speed:g} m/s", 100 * values, "%", 1)
        for speed, values in zip(main["speed"].values, rows.T, strict=True)
    }
    shown = [each[speed] for speed in _SPEEDS if speed in each] or [*each.values()][:9]
    text = (
        "The intensity is the standard deviation of the wind over the free wind at the hub. Each "
        "figure is a mean over the time in a bin of 1 m/s, with what the strongest near wake adds "
        "(Crespo & Hernández 1996). It is not the effective turbulence of IEC 61400-1, which "
        "starts from a high quantile and weighs the wakes more, and so is larger."
    )
    caption = "Mean turbulence intensity with wakes, by the free wind speed"
    return [
        Heading("Turbulence"),
        Text(text),
        Picture(site.turbulence, main, "Turbulence intensity by wind speed", (7.2, 2.6)),
        Table("Turbulence", [labels, *shown], "", "opened turbines", caption),
        Table("Turbulence, all speeds", [labels, *each.values()], text, "opened unshown", caption),
    ]
