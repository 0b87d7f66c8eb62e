"""Farms on a map in km: their turbines, their outlines, and names that keep clear of each other."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from wakexr.core import geo
from wakexr.core.errors import InputError
from wakexr.core.units import take
from wakexr.plot import style
from wakexr.plot.frame import Bounds
from wakexr.plot.placing import place


@dataclass(frozen=True)
class Farms:
    """Each turbine's place in km, its farm's name, and whether its place was generated.

    `lease` holds the boundaries in which any of them stands, as far as they are known.
    """

    points: np.ndarray
    names: np.ndarray
    generated: np.ndarray
    lease: shapely.Geometry

    @classmethod
    def of(cls, ds: xr.Dataset) -> Self:
        """From turbines, or from the layout that a result carries."""
        prefix = "turbine_" * (isinstance(ds, xr.Dataset) and "turbine_x" in ds.variables)
        x, y = (np.ravel(take(ds, prefix + axis, "km", "The turbines").values) for axis in "xy")
        names = np.broadcast_to(ds.get(f"{prefix}farm", ""), x.shape).astype(str)
        # Maps have no such variable, but their notes tell.
        noted = re.findall("The layout of '(.*)' is generated", str(ds.attrs.get("notes", "")))
        generated = np.ravel(ds.get(f"{prefix}generated", np.isin(names, noted))) == 1
        points = np.stack([x, y], 1)
        return cls(points, names, generated, _leases(ds, points))

    def without(self, others: np.ndarray) -> Self:
        kept = ~others
        return type(self)(self.points[kept], self.names[kept], self.generated[kept], self.lease)

    def places(self, farm: str | None) -> np.ndarray:
        """Those of one farm's turbines, or of all."""
        if farm is not None and farm not in self.names:
            known = ", ".join(map(repr, dict.fromkeys(self.names.tolist())))
            raise InputError(f"farm is {farm!r}, which has no turbine. Choose one of {known}.")
        return self.points if farm is None else self.points[self.names == farm]

    def draw(self, ax: Axes, view: Bounds, chosen: str | None, clear: Any = None) -> None:
        """The `chosen` farm stands out, and is named first. Names keep off the area `clear`."""
        size = float(np.clip(110 / (view[2] - view[0]), 0.7, 3.5))
        dots: dict[str, Any] = {"marker": "o", "markersize": size, "markeredgewidth": 0}
        ax.plot(*self.points.T, linestyle="", color=style.INK, gid="turbines", **dots)
        for index, ring in enumerate(shapely.get_rings(shapely.get_parts(self.lease))):
            ax.plot(*ring.xy, color=style.GREEN, linewidth=1.1, label="_Lease"[not index :])
        labels = []
        inside = ((self.points >= view[:2]) & (self.points <= view[2:])).all(axis=1)
        for name in sorted(
            dict.fromkeys(self.names[inside].tolist()), key=lambda name: name != chosen
        ):
            own = self.names == name
            # Gaps of up to 4 km are closed.
            discs = shapely.buffer(shapely.points(self.points[own]), 2.0, quad_segs=8)
            shape, generated = shapely.union_all(discs).buffer(-1.55), self.generated[own].any()
            line: dict[str, Any] = {"linewidth": 1.3 if name == chosen else 0.5, "color": style.INK}
            for part in shapely.get_parts(shape.simplify(0.2)):
                ax.plot(*part.exterior.xy, linestyle="--" if generated else "-", **line)
            text = style.short(name) + "\n(generated layout)" * bool(generated)
            labels += [(text.strip(), shape, name == chosen)] if text else []
        ax.add_artist(_Names(ax, labels, clear or shapely.Polygon()))


def _leases(ds: xr.Dataset, points: np.ndarray) -> shapely.Geometry:
    """In km: that of an optimised layout, and those of the attribute ``leases``."""
    texts = str(ds.attrs.get("leases", "")).splitlines()
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    if not np.isin(shapely.get_dimensions(shapes), 2).all():
        raise InputError("The turbines' attribute 'leases' must hold polygons as WKT, one a line.")
    if texts and (crs := geo.crs_of(ds)) is not None:
        shapes = shapely.transform(shapes, lambda p: np.c_[geo.to_map(crs, p[:, 1], p[:, 0])])
    if "optimised_farm" in ds.attrs:
        shapes = np.append(shapes, shapely.from_wkt(ds.attrs["lease"]))
    shapes = shapely.transform(shapes, lambda xy: xy / 1e3)
    used = shapes[shapely.intersects(shapes, shapely.multipoints(points))]
    return shapely.GeometryCollection(list(shapely.get_parts(used)))


class _Names(Artist):
    """Places the names just before they are drawn, when the map's size on the page is known.

    A name for which there is no room is left out.
    """

    zorder = 2.5

    def __init__(self, ax: Axes, labels: list[tuple[str, Any, bool]], clear: Any) -> None:
        super().__init__()
        self.clear = clear
        self.ax, self.shapes, self.placed_for = ax, [shape for _, shape, _ in labels], [0.0]
        look: dict[str, Any] = {"ha": "center", "va": "center", "color": style.INK}
        look |= {"parse_math": False, "path_effects": style.HALO, "in_layout": False, "gid": "name"}
        self.texts = [
            ax.text(0, 0, text, size=9 if bold else 7, weight="bold" if bold else None, **look)
            for text, _, bold in labels
        ]
        line: dict[str, Any] = {"color": style.INK, "linewidth": 0.6, "zorder": 2.6}
        line |= {"path_effects": style.HALO}
        self.leaders = [ax.plot([], [], **line)[0] for _ in labels]
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        state = [
            *np.round(self.ax.bbox.size),
            *self.ax.viewLim.extents,
            renderer.points_to_pixels(1),
        ]
        if state != self.placed_for:
            self.placed_for = state
            self._place(renderer)

    def _place(self, renderer: Any) -> None:
        ax, point = self.ax, renderer.points_to_pixels(1.0)
        others = [a for a in (*ax.artists, *ax.texts) if a is not self and a not in self.texts]
        taken = shapely.union_all(
            [shapely.box(*a.get_window_extent(renderer).extents) for a in others]
            + [shapely.transform(self.clear, ax.transData.transform)]
        )
        frame = shapely.box(*ax.bbox.extents)
        shapes = [shapely.transform(s, ax.transData.transform) & frame for s in self.shapes]
        sizes = []
        for text in self.texts:
            text.set_visible(True)
            sizes.append(text.get_window_extent(renderer).size + 3 * point)
        to_km = ax.transData.inverted().transform
        placed = place(shapes, sizes, frame - taken, point)
        for text, leader, (centre, line) in zip(self.texts, self.leaders, placed, strict=True):
            text.set(visible=centre.size > 0, position=to_km(centre)[0] if centre.size else (0, 0))
            leader.set_data(*to_km(line).T)
