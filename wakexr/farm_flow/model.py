"""All that the kernels need and that does not depend on the weather."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from wakexr.farm_flow import geometry, pressure, pressure_tables, rotors
from wakexr.farm_flow.compiled import f32, filled
from wakexr.farm_flow.equations import Fitted
from wakexr.farm_flow.lanes import LANES, block_and_lane
from wakexr.farm_flow.state import COARSEST_CELL, ROTOR, Site

OPENING, PROBES_OPENING = 0.06, 0.1
"""At the default cell size, a group acts as one if its spread is up to this share of its distance.
Rotors need the finer groups, since a small error can start or stop one."""
FEW = 400
"""Up to this many turbines, it costs little to group none."""


class Layout(NamedTuple):
    """The rotors of a :class:`Site`, as kernels read them."""

    rotors: np.ndarray
    curves: rotors.Curves
    blocks: geometry.Blocks
    groups: geometry.Groups
    links: pressure.Links
    terms: pressure.Terms
    bands: pressure_tables.Bands
    fitted: Fitted


class Points(NamedTuple):
    """Rotors or probes, as they feel the flow. The pressure field is smooth, so dense probes take
    it from a `lattice`, and the `links` are then those of its nodes.
    """

    slot: np.ndarray
    blocks: geometry.Blocks
    links: pressure.Links
    lattice: geometry.Lattice | None = None


@dataclass(frozen=True)
class Model:
    """Threads may share it. `points` are the rotors, and then any probes.

    `spare` holds the working memory of solvers that have ended.
    """

    site: Site
    layout: Layout
    points: tuple[Points, ...]
    spare: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, site: Site) -> Self:
        fleet, count = site.fleet, site.farm.size
        place, cell = fleet.x + 1j * fleet.y, pressure_tables.cell_used(site.cell_size)
        origin, bands = np.round(place.mean()), pressure_tables.bands(site.cell_size, site.fitted)
        x, y, height = site.probes[:3]
        many = count * max(count, x.size) > FEW**2
        tree = geometry.Quadtree(place, site.cluster[:count], site.farm, many)

        def arranged(
            places: np.ndarray, height: np.ndarray, radius: np.ndarray, opening: float
        ) -> Points:
            member = geometry.members(places)
            blocks = geometry.blocks(member, places - origin, height, radius)
            # The error goes as the opening's square, so it grows evenly from nothing beyond FEW.
            opening *= cell / COARSEST_CELL * max(1 - FEW / (count * places.size) ** 0.5, 0) ** 0.5
            felt = tree.felt(member, places, opening, rotors=places is place)
            links = pressure.links(tree, felt, blocks, origin)
            return Points(geometry.slots(member), blocks, links)

        def probed(places: np.ndarray) -> Points:
            if not (many and (nodes := geometry.nodes(places, cell)).size):
                return arranged(places, height, 0 * height, PROBES_OPENING)
            coarse = arranged(nodes.ravel(), nil := np.zeros(nodes.size), nil, PROBES_OPENING)
            member = geometry.members(places)
            among = (places[member] - nodes[0, 0]) / cell
            among = np.stack([among.real, among.imag], axis=1).astype(f32)
            lattice = geometry.Lattice(coarse.blocks, coarse.slot.reshape(nodes.shape), among)
            blocks = geometry.blocks(member, places - origin, height, 0 * height)
            return Points(geometry.slots(member), blocks, coarse.links, lattice)

        own = arranged(place, fleet.hub_height, fleet.rotor_diameter / 2, OPENING)
        if site.standing is not None:
            groups = np.flatnonzero(np.isin(tree.group_square, tree.squares[:, site.standing]))
            blocks = block_and_lane(own.slot[site.standing])[0]
            own = own._replace(links=pressure.among(own.links, blocks, groups))
        layout = Layout(
            rotors=_records(site, own.slot),
            curves=rotors.curves(fleet),
            blocks=own.blocks,
            groups=tree.groups,
            links=own.links,
            terms=pressure.terms(own.links, tree.groups),
            bands=bands,
            fitted=Fitted._make(map(f32, site.fitted)),
        )
        return cls(site, layout, (own, probed(x + 1j * y)) if x.size else (own,))

    @cached_property
    def spread_out(self) -> Layout:
        """The layout of few rotors, with each in all the lanes of a block of its own."""
        site, fleet = self.site, self.site.fleet
        place, member = fleet.x + 1j * fleet.y, np.indices((site.farm.size, LANES))[0]
        origin = np.round(place.mean())
        blocks = geometry.blocks(member, place - origin, fleet.hub_height, fleet.rotor_diameter / 2)
        tree = geometry.Quadtree(place, site.cluster[: place.size], site.farm, grouped=False)
        links = pressure.links(tree, tree.felt(member, place, 0.0, rotors=True), blocks, origin)
        return self.layout._replace(
            rotors=_records(site, LANES * member[:, 0]),
            blocks=blocks,
            links=links,
            terms=pressure.terms(links, tree.groups),
        )


def _records(site: Site, slot: np.ndarray) -> np.ndarray:
    fleet = site.fleet
    return filled(
        ROTOR,
        slot.shape,
        height=fleet.hub_height,
        diameter=fleet.rotor_diameter,
        tip=fleet.rotor_top,
        cut_in=fleet.curve_speed[fleet.kind, 0],
        cut_out=np.nanmax(fleet.curve_speed, axis=1)[fleet.kind],
        slot=slot,
        cluster=site.cluster[: slot.size],
        farm=site.farm,
        kind=fleet.kind,
    )
