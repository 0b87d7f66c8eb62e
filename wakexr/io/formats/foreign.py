"""Formats that are not read, told by their first bytes or marks so that a refusal can name them."""

import re
from pathlib import PurePath
from typing import Any

from wakexr.core.errors import InputError
from wakexr.io.formats.archives import plain_name

HEAD_BYTES = 4096
_AS_CSV = "Export the data as CSV."
_UNPACK = "Unpack it, and pass the files that you need."
_FETCH = "If a download failed, fetch it again."
_CLIMATE = "It holds the wind: open it with wx.open_weather."
_FOR_THE_SITE = "Export the site's own climate from WAsP as a .tab, .wrg or .rsf file."
_NUMBERS = rb"[ \t]*(?:[-+\d.]+[ \t]+){%b}[-+\d.]+[ \t]*\r?\n"
_LINE = rb"[^\n]*\n"
_CLASSES = rb"[^\r\n]*+\s++(?:\d+(?:\.0*)?[\s,;]++){3}"
"""A title, and the numbers of roughness classes, heights and sectors."""
_GENERALISED = f"It holds the wind over standard surfaces, and not that of a site. {_FOR_THE_SITE}"

_KINDS = (
    # What it is, how it begins, its suffixes if the beginning does not tell, and the remedy.
    ("an old or encrypted Excel file", rb"\xd0\xcf\x11\xe0", "", "Save it as .xlsx or CSV."),
    ("an OpenDocument file", rb"PK.{28}mimetypeapplication/vnd\.oasis", "", _AS_CSV),
    ("a binary Excel workbook", rb"PK\x03", ".xlsb", "Save it as .xlsx or CSV."),
    ("a Word or PowerPoint document", rb"PK\x03", ".docx .pptx", _AS_CSV),
    ("a WAsP workspace or project", rb"PK\x03", ".wwh .wph", _AS_CSV),
    ("a PDF document", rb"%PDF-", "", "Ask for the data as CSV."),
    ("an RTF document", rb"\{\\rtf", "", "Save it as plain text."),
    ("a Parquet file", rb"PAR1[\x00-\x1f]", "", "Pass pandas.read_parquet(path) instead."),
    ("an Arrow or Feather file", rb"ARROW1|FEA1", "", "Pass pandas.read_feather(path) instead."),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT-file", "", _AS_CSV),
    ("a NumPy file", rb"\x93NUMPY", "", _AS_CSV),
    ("a NumPy archive", rb"PK\x03", ".npz", _AS_CSV),
    ("an R data file", rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]", "", _AS_CSV),
    ("a Python pickle", rb"\x80[\x02-\x05]", "", f"Opening one can run code. {_AS_CSV}"),
    ("an SQLite database or GeoPackage", rb"SQLite format 3", "", _AS_CSV),
    ("an Access database", rb".{4}Standard (?:Jet|ACE) DB", "", _AS_CSV),
    ("a TIFF or GeoTIFF image", rb"II[*+]\x00|MM\x00[*+]", "", "Give a table or a time series."),
    ("an image", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "", "Ask for the data as CSV."),
    ("a shapefile", rb"\x00\x00\x27\x0a", "", "Only turbines are read from one, named .shp."),
    ("an HDF4 file", rb"\x0e\x03\x13\x01", "", "Convert it to netCDF."),
    ("a netCDF or HDF5 file", rb"CDF[\x01\x02\x05]|\x89HDF", "", "A table is needed here."),
    ("a GRIB file", rb"GRIB.{3}[\x01\x02]", "", "A table is needed here."),
    ("a BUFR file", rb"BUFR.{3}[\x02-\x04]", "", _AS_CSV),
    ("a 7z archive", rb"7z\xbc\xaf", "", _UNPACK),
    ("a RAR archive", rb"Rar!\x1a", "", _UNPACK),
    ("a tar archive", rb".{257}ustar[\x00 ]", "", _UNPACK),
    ("compressed with Zstandard, LZ4 or compress", rb"\x28\xb5\x2f\xfd|\x04\x22M\x18|\x1f\x9d", "",
     _UNPACK),
    ("a raw file of an NRG logger", rb"", ".rld .rwd .ndf .nsd",
     "Export it as text with NRG's software."),
    ("a raw file of a ZX lidar", rb"", ".zph", "Export it as CSV with ZX's software."),
    ("a Windographer workbook", rb"", ".windog", "Export its data as text."),
    ("a windPRO file", rb"", ".wpobjects .wpo .w33p .w34p .w35p .w36p .w40p .w41p", _AS_CSV),
    ("a binary table of a Campbell logger", rb'"TOB[123]"', "", "Convert it to TOA5."),
    ("a Git LFS pointer, and not the data", rb"version https://git-lfs", "", "Run `git lfs pull`."),
    ("a WAsP wind climate (.tab)",
     rb"(?!PK\x03)" + _LINE + _NUMBERS % b"2" + _NUMBERS % b"2,3" + _NUMBERS % b"7,", "", _CLIMATE),
    ("a WAsP generalised wind climate", _CLASSES, ".lib .gwc", _GENERALISED),
    ("a WAsP generalised wind climate", rb"(?=[^\r\n]*<coordinates>)" + _CLASSES, "", _GENERALISED),
    ("a WAsP wind climate in XML", rb"", ".owc .omwc .gwc", _FOR_THE_SITE),
    ("a WAsP resource grid", rb"", ".wrg .rsf", _CLIMATE),
    ("a binary resource grid", rb"", ".wrb", "Export it as a .wrg file."),
    ("a web page (HTML)", rb"(?i)\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|body)", "",
     _FETCH),
    ("an error message from a server",
     rb'(?i)\s*(?:\{.{0,300}?"(?:errors?|detail|message|reason)"\s*:|error \{'
     rb'|<\?xml[^>]*>\s*<[\w:]*(?:error|exception))', "", _FETCH),
    ("an XML document", rb"\s*<(?:\?xml|kml|gpx|osm)", "", _AS_CSV),
    ("a JSON document", rb'\s*(?:\[\s*){0,3}\{\s*["}]|\s*\[\s*\[', "", _AS_CSV),
)  # fmt: skip
_SAID = re.compile(
    r'<(?:title|message)>([^<]{1,200})<|"(?:reason|message|detail|errors?)"\s*:\s*\[?\s*"([^"]+)',
    re.I,
)
LAYOUTS = "Export the turbines as CSV, .xlsx, GeoJSON, KML, GeoPackage, a shapefile or windIO YAML."
CURVES = "Export the curve as a table of 'ws', 'power' and 'ct', or as a WAsP .wtg file."
_UNREAD = {
    ".gml": "a GML file",
    ".gpx": "a GPX file of waypoints",
    ".dxf": "an AutoCAD drawing",
    ".dwg": "an AutoCAD drawing",
    ".dbf": "the attributes of a shapefile, whose .shp file is the one to give",
    ".shx": "the index of a shapefile, whose .shp file is the one to give",
    ".prj": "the projection of a shapefile, whose .shp file is the one to give",
    ".gdb": "an Esri file geodatabase",
    ".fgb": "a FlatGeobuf file",
    ".mif": "a MapInfo file",
    ".qgz": "a QGIS project",
    ".pbf": "OpenStreetMap's binary format",
    ".o5m": "OpenStreetMap's binary format",
    ".pow": "a power curve of WAsP's early versions",
    ".trb": "a WindFarmer turbine",
    ".trbx": "a WindFarmer turbine",
    ".wow": "a WindFarmer workbook",
    ".wwx": "a WindFarmer workbook",
    ".owtg": "an Openwind turbine",
    ".blb": "an Openwind workbook",
    ".pws": "a WindSim power curve",
}
_OTHER_KEYS = {
    "components": "a windIO turbine design, which has no curves for a plant",
    "definitions": "a file of IEA Task 37's case studies, from before windIO",
    "input_format_version": "a file of IEA Task 37's case studies, from before windIO",
    "wind_resource": "a windIO wind resource",
    "energy_resource": "a windIO site",
    "arcs": "TopoJSON",
    "geometryType": "Esri JSON",
    "Data": "an answer of the German register's web service",
}


def identify(head: bytes, name: str) -> str | None:
    """What a file is and what to do about it, if it is no table.

    >>> identify(b"<html><title>404 Not Found</title>", "a.csv")
    "a web page (HTML), which says '404 Not Found'. If a download failed, fetch it again."
    """
    head, suffix = (
        head[:HEAD_BYTES].removeprefix(b"\xef\xbb\xbf"),
        PurePath(plain_name(name)).suffix.lower(),
    )
    for kind, start, suffixes, remedy in _KINDS:
        if (not suffixes or suffix in suffixes.split()) and re.match(start, head, re.S):
            said = _SAID.search(head.decode(errors="replace")) if remedy == _FETCH else None
            quote = f", which says {(said[1] or said[2]).strip()[:200]!r}" if said else ""
            return f"{kind}{quote}. {remedy}"
    return None


def refuse_foreign(head: bytes, name: str) -> None:
    """Refuse a file that is known to be no table."""
    if verdict := identify(head, name):
        raise InputError(f"{name} is {verdict}")


def unread_kind(path: PurePath) -> str:
    return _UNREAD.get(path.suffix.lower(), "")


def refuse_unread(path: PurePath, remedy: str) -> None:
    if what := unread_kind(path):
        raise InputError(f"{path} is {what}. It is not read. {remedy}")


def refuse_other(content: Any, source: object, remedy: str) -> None:
    """Refuse YAML or JSON that has the marks of a format which we do not read."""
    for mark, what in _OTHER_KEYS.items():
        if isinstance(content, dict) and mark in content:
            raise InputError(f"{source} is {what}. It is not read here. {remedy}")
