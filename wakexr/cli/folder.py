"""The folder of a run. Only files that a run wrote are ever replaced in it."""

import re
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import netCDF4

from wakexr.cli.study_file import is_unedited
from wakexr.core.errors import InputError
from wakexr.report.figures import PNG_SOURCE

STORE = "progress.zarr"
STUDY, STUDY_AS_RUN = "study.toml", "study-as-run.toml"
ASSESSMENT, IMPACT, WORKBOOK = "assessment.nc", "impact.nc", "report.xlsx"
COMPARISON, CALIBRATION = "comparison.nc", "calibration.nc"
_OCCASIONAL = {ASSESSMENT: "a project", IMPACT: "--impact", WORKBOOK: "a project or --impact"}
_OCCASIONAL |= {COMPARISON: "--production", CALIBRATION: "--calibrate"}
_LOSSES_HEADER = rb'\xef\xbb\xbf"farm","turbines"(,"(\w+_(MW|GWh|percent)|inputs|note)")+\r?\n'


def attributes(path: Path) -> dict[str, Any]:
    """Those of a netCDF file, or none if it is not one."""
    try:
        with netCDF4.Dataset(path) as ds:
            return dict(ds.__dict__)
    except OSError:
        return {}


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _is_our_map(path: Path) -> bool:
    """Release 0.1 did not mark its picture, which is known by the maps beside it."""
    if PNG_SOURCE.encode() in _head(path):
        return True
    source = attributes(path.with_name("climatology.nc")).get("source")
    return source == "wakexr 0.1.0" and b"Matplotlib" in _head(path)


def _is_our_workbook(path: Path) -> bool:
    """A spreadsheet program keeps the creator, but adds who saved the file last."""
    try:
        with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as part:
            about = part.read(4096)
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return b">wakexr " in about and b"lastModifiedBy" not in about


_IS_OURS: dict[str, Callable[[Path], Any]] = {
    "climatology.nc": lambda path: attributes(path).get("title") == "wakexr wake climatology",
    "energy.nc": lambda path: attributes(path).get("title") == "wakexr energy",
    "losses.csv": lambda path: re.match(_LOSSES_HEADER, _head(path)),
    "map.png": _is_our_map,
    "report.html": lambda path: b"<title>Wake and energy report" in _head(path),
    ASSESSMENT: lambda path: attributes(path).get("title") == "wakexr assessment",
    IMPACT: lambda path: attributes(path).get("title") == "wakexr farm impact",
    COMPARISON: lambda path: attributes(path).get("title") == "wakexr comparison",
    CALIBRATION: lambda path: attributes(path).get("title") == "wakexr calibration",
    WORKBOOK: _is_our_workbook,
    STUDY: is_unedited,
    STUDY_AS_RUN: is_unedited,
}


def _is_foreign(path: Path) -> bool:
    return path.is_symlink() or (
        path.exists() and not (path.is_file() and _IS_OURS[path.name](path))
    )


def refuse_foreign(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by wakexr, or has been edited, and the run would replace it. "
        "Move it, or choose another --out."
    )


def occasional(study: dict[str, Any]) -> list[str]:
    """The files that this study writes, of those that not every run does."""
    names = [ASSESSMENT, WORKBOOK] * ("project" in study) + [IMPACT, WORKBOOK] * ("impact" in study)
    return names + [CALIBRATION if study.get("calibrate") else COMPARISON] * ("production" in study)


def targets(out: Path, extra: Collection[str] = ()) -> dict[str, Path]:
    """Where each file of a run goes. Beside a user's own study file, ours takes another name."""
    unused = {STUDY_AS_RUN, *_OCCASIONAL} - set(extra)
    paths = {name: out / name for name in _IS_OURS if name not in unused}
    if _is_foreign(out / STUDY) or (out / STUDY_AS_RUN).exists():
        paths[STUDY] = out / STUDY_AS_RUN
    for path in paths.values():
        if _is_foreign(path):
            raise refuse_foreign(path)
    return paths


def publish(drafts: Path, out: Path) -> str:
    """Move the files into place only when all are written, so that they are of one run."""
    paths = targets(out, [name for name in _OCCASIONAL if (drafts / name).exists()])
    earlier = [path.name for path in paths.values() if path.exists()]
    for name, path in paths.items():
        (drafts / name).replace(path)
    lines = [f"Replaced the earlier {', '.join(earlier)}."] if earlier else []
    for path in (out / name for name in _OCCASIONAL if name not in paths):
        if path.exists() and not _is_foreign(path):
            lines.append(f"{path} is of an earlier run, which had {_OCCASIONAL[path.name]}.")
    names = ", ".join(path.name for path in paths.values())
    return "\n".join([*lines, f"Wrote {names} in {out}. Start with {out / 'report.html'}"])
