"""A climate at several points or heights: the one that gives the states, and the speed-ups."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS
from scipy.spatial import KDTree

from wakexr.air.speed_ups import POINT, SECTOR
from wakexr.core import geo
from wakexr.core.errors import InputError, counted
from wakexr.core.units import take
from wakexr.io.climates import states
from wakexr.io.climates.dividing import width_of
from wakexr.io.conventions.positions import FARTHEST
from wakexr.io.formats.gis import parse_crs
from wakexr.io.log import Log
from wakexr.io.records.climate import Climate
from wakexr.io.records.part import Point

_MARGIN = 2e3
"""Points are kept this far around the turbines, and further on a coarse grid."""
_RATED, _COMPARED, _NOTABLE = 11.0, 500, 0.02


class Frame(NamedTuple):
    """The map of a file's x and y, and on it the turbines and the place that was asked for."""

    crs: CRS | None
    stated: bool
    turbines: np.ndarray | None
    place: np.ndarray | None

    @classmethod
    def of(cls, near: xr.Dataset | None, asked: Point | None, crs: object) -> "Frame":
        own = None if near is None else geo.crs_of(near)
        found = own if crs is None else parse_crs(crs, "crs")
        if found is not None and not found.is_projected:
            raise InputError(f"crs is {crs!r}, in degrees. Give the map of x and y in metres.")
        frame = cls(found, crs is not None, None, None)
        if near is not None and found is not None and "longitude" in near.variables:
            degrees = (take(near, n, "degree", "near").values for n in ("latitude", "longitude"))
            frame = frame._replace(turbines=frame.metres(*degrees))
        elif near is not None and "x" in near.variables:
            xy = [take(near, name, "m", "near").values for name in "xy"]
            frame = frame._replace(turbines=np.column_stack(xy))
        return frame._replace(place=frame.metres(*asked)[0]) if asked and found else frame

    def metres(self, latitude: Any, longitude: Any) -> np.ndarray:
        assert self.crs is not None
        points = np.column_stack(geo.to_map(self.crs, latitude, longitude))
        return points * self.crs.axis_info[0].unit_conversion_factor

    def degrees(self, xy: np.ndarray) -> tuple[Any, Any]:
        assert self.crs is not None
        return geo.to_degrees(self.crs, *(xy.T / self.crs.axis_info[0].unit_conversion_factor))


def at_site(
    climate: Climate, frame: Frame, level: float, log: Log
) -> tuple[xr.Dataset, Point | None]:
    """The cells at the point for the turbines and the height nearest `level`, and that point."""
    every = climate.cells
    if "point" not in every.dims:
        return every, climate.place
    every = _with_values(every, climate.label, log)
    cells = _at_level(every, level, log)
    if "x" not in cells and cells.sizes["point"] > 1:
        if frame.turbines is None or len(frame.turbines) != climate.cells.sizes["point"]:
            raise InputError(
                f"{climate.label} gives the wind at {cells.sizes['point']} turbines, but not their "
                "x and y. Add those, or pass near= with the same turbines in the same order."
            )
        log.note(f"{climate.label} gives no positions, so its turbines are those of near=.")
        x, y = frame.turbines[cells["point"].values].T
        cells = cells.assign(x=("point", x), y=("point", y))
    if "x" not in cells:
        return _with_shear(cells.isel(point=0), every, log), climate.place
    xy = np.column_stack([cells["x"].values, cells["y"].values])
    index, placed = _nearest(xy, frame, climate.label, log)
    own = _with_shear(cells.isel(point=index), every, log)
    if len(xy) > 1:
        climate.check(own)
        keep = _around(xy, index, frame.turbines)
        log.note(
            f"The states are those at x = {xy[index, 0]:.0f} m, y = {xy[index, 1]:.0f} m. "
            f"The mean winds at {keep.sum():,} of {len(xy):,} points give the speed-ups from there."
        )
        own = own.assign(_speed_ups(cells.isel(point=keep), own, xy[keep], frame, log).data_vars)
    return own, frame.degrees(xy[index]) if frame.crs and placed else climate.place


def _with_values(cells: xr.Dataset, label: str, log: Log) -> xr.Dataset:
    """The points that have a climate. A grid marks the others with zeros or missing values."""
    share = cells["probability"]
    fine = share >= 0
    for name in {"weibull_a", "weibull_k"} & set(cells):
        fine = fine & ((cells[name] > 0) | (share == 0))
    known = fine.all("cell") & (share.sum("cell") > 0)
    for name in {"x", "y", "reference_height"} & set(cells):
        known = known & np.isfinite(cells[name])
    cells = cells.assign_coords(point=np.arange(cells.sizes["point"]))
    if not known.any():
        return cells.isel(point=[0])  # whose check names what is wrong
    if not known.all():
        lost = counted((~known).sum(), "point", "has no wind, and was", "have no wind, and were")
        log.caution(f"{label}: {lost} left out.")
    return cells.isel(point=known.broadcast_like(cells["point"]).values)


def _at_level(cells: xr.Dataset, level: float, log: Log) -> xr.Dataset:
    heights = cells.get("reference_height")
    if heights is None or heights.dims != ("point",):
        return cells
    chosen = heights.values[abs(heights.values - level).argmin()]
    kept = cells.isel(point=abs(heights.values - chosen) <= 0.01 * abs(chosen))
    if "x" in cells:
        before, after = (np.unique(c["x"].values + 1j * c["y"].values).size for c in (cells, kept))
        if after < before:
            log.caution(
                f"{counted(before - after, 'point', 'has', 'have')} no wind at {chosen:g} m. Such "
                "points were left out, as their speed-ups would include the shear. "
                "Turbines there take those of the others."
            )
    return kept


def _with_shear(own: xr.Dataset, every: xr.Dataset, log: Log) -> xr.Dataset:
    """`own` with the exponent between its mean winds and those at the next height."""
    heights = every.get("reference_height")
    if heights is None or heights.dims != ("point",) or "shear_exponent" in own:
        return own
    ratio = np.log(heights.values.clip(1e-3) / max(own["reference_height"].item(), 1e-3))
    above = abs(ratio) > 0.1
    for name in {"x", "y"} & set(every):
        above &= every[name].values == own[name].item()
    if not above.any():
        return own
    other = np.flatnonzero(above)[abs(ratio[above]).argmin()]
    sector = _sectors(own)[1]
    means = [_means(cells, sector)[1][0] for cells in (every.isel(point=other), own)]
    log.note(f"The shear is from each sector's mean wind at {heights.values[other]:g} m.")
    return own.assign(shear_exponent=("cell", np.log(means[0] / means[1])[sector] / ratio[other]))


def _nearest(xy: np.ndarray, frame: Frame, label: str, log: Log) -> tuple[int, bool]:
    """The point for the turbines, and whether its position can be trusted."""
    wanted = frame.turbines if frame.place is None else frame.place[None]
    middle = (xy if wanted is None else wanted).mean(axis=0)
    index = int(np.hypot(*(xy - middle).T).argmin())
    if wanted is None:
        return index, True
    gap = np.hypot(*(wanted - xy[index]).T).min()
    if gap <= FARTHEST or (frame.stated and len(xy) == 1):
        return index, True
    text = (
        f"{label} has x = {xy[index, 0]:.0f} m, y = {xy[index, 1]:.0f} m, which is "
        f"{gap / 1e3:,.0f} km from the {'turbines' if frame.place is None else 'place asked for'} "
        f"on {'that' if frame.stated else 'their'} map. Name the file's map, as in "
        "crs='EPSG:32632', or check that it is the right file."
    )
    if len(xy) > 1:
        raise InputError(text)
    log.caution(text)
    return index, False


def _around(xy: np.ndarray, index: int, turbines: np.ndarray | None) -> np.ndarray:
    if turbines is None:
        return np.ones(len(xy), bool)
    spacing = np.sort(np.hypot(*(xy - xy[index]).T))[:5].max()
    corners, reach = np.vstack([turbines, xy[index]]), max(_MARGIN, 2 * spacing)
    return ((xy >= corners.min(axis=0) - reach) & (xy <= corners.max(axis=0) + reach)).all(axis=1)


def _sectors(cells: xr.Dataset) -> Sequence[np.ndarray]:
    """The directions, and the index of each cell among them."""
    return np.unique(cells["direction"].values.round(6) % 360, return_inverse=True)


def _table(cells: xr.Dataset, name: str) -> np.ndarray:
    """A variable by point and cell."""
    sizes = {"point": cells.sizes.get("point", 1), "cell": cells.sizes["cell"]}
    return cells[name].variable.set_dims(sizes).values


def _speeds(cells: xr.Dataset, count: int = 1) -> np.ndarray:
    """`count` equally likely speeds by point and cell, or else the mean."""
    if "weibull_a" not in cells:
        ends = [
            _table(cells, name) for name in ("speed", "speed_from", "speed_to") if name in cells
        ]
        return np.mean(ends, axis=0)[..., None]
    scale, shape = (_table(cells, name).clip(0.1)[..., None] for name in ("weibull_a", "weibull_k"))
    if count == 1:
        return states.weibull_mean(scale, shape)
    return states.weibull_speed(scale, shape, (np.arange(count) + 0.5) / count)


def _means(cells: xr.Dataset, sector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share and the mean speed of each point and sector. One with no wind has no speed."""
    weight, member = _table(cells, "probability"), np.eye(sector.max() + 1)[sector]
    share, moment = weight @ member, np.nan_to_num(weight * _speeds(cells)[..., 0]) @ member
    mean = np.divide(moment, share, out=np.full(share.shape, np.nan), where=moment > 0)
    return share / share.sum(axis=1, keepdims=True), mean


def _speed_ups(
    cells: xr.Dataset, own: xr.Dataset, xy: np.ndarray, frame: Frame, log: Log
) -> xr.Dataset:
    directions, sector = _sectors(own)
    ratio = np.nan_to_num(_means(cells, sector)[1] / _means(own, sector)[1], nan=1.0)
    near = np.arange(len(xy)) if frame.turbines is None else KDTree(xy).query(frame.turbines)[1]
    near = np.unique(near)[:: 1 + np.unique(near).size // _COMPARED]
    _tell_the_rest(cells.isel(point=near), own, ratio[near], sector, log)
    width = width_of(own) or 10.0
    centres = directions[0] % width + width * np.arange(round(360 / width))
    blend = [np.interp(centres, directions, row, period=360) for row in np.eye(directions.size)]
    axes, unit = dict(zip("xy", xy.T, strict=True)), "m"
    if frame.crs is not None:
        axes, unit = dict(zip(("latitude", "longitude"), frame.degrees(xy), strict=True)), "degree"
    coords = {
        f"speed_up_{axis}": (POINT, values, {"units": unit, "long_name": f"{axis} of the speed-up"})
        for axis, values in axes.items()
    }
    coords[SECTOR] = SECTOR, centres, {"units": "degree", "long_name": "middle of the sector"}
    attrs = {"units": "1", "long_name": "wind speed over the weather's own"}
    attrs["source"] = "the ratio of the mean winds at the resource's points, by sector"
    return xr.Dataset({"speed_up": ((POINT, SECTOR), ratio @ np.array(blend), attrs)}, coords)


def _tell_the_rest(
    cells: xr.Dataset, own: xr.Dataset, ratio: np.ndarray, sector: np.ndarray, log: Log
) -> None:
    """Say what the speed-ups miss, as the gross energy of a simple turbine at these points."""

    def energy(climate: xr.Dataset, factor: Any) -> np.ndarray:
        power = np.minimum(_speeds(climate, 100) * factor / _RATED, 1) ** 3
        weight = _table(climate, "probability")
        return np.nansum(weight * power.mean(axis=-1), axis=1) / weight.sum(axis=1)

    error = energy(own, ratio[:, sector, None]) / energy(cells, 1).clip(1e-9) - 1
    worst = error[abs(error).argmax()]
    shift = abs(_means(cells, sector)[0] - _means(own, sector)[0]).max()
    shape = "the shape of the distribution"
    if "weibull_k" in own:
        gaps = abs(_table(cells, "weibull_k") - _table(own, "weibull_k"))
        shape = f"Weibull k (by up to {np.nanmax(gaps):.2f})"
    log.tell(
        abs(worst) > _NOTABLE,
        f"A speed-up carries only the mean wind, but the points also differ in {shape} and in "
        f"their sectors' frequencies (by up to {100 * shift:.1f} percentage points). For a turbine "
        f"rated at {_RATED:g} m/s, leaving that out changes the gross energy by "
        f"{error.mean():+z.1%} on average, and by {worst:+z.1%} at the worst point.",
    )
