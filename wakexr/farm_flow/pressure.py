"""The pressure field at the points: what each block reads from the tables, and the sums of that."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import where

from wakexr.farm_flow import equations, pressure_tables
from wakexr.farm_flow.compiled import LANE, aligned, f32, filled, i32, part, record, traced, zeros
from wakexr.farm_flow.geometry import Blocks, Groups, Quadtree, X, Y, expand
from wakexr.farm_flow.lanes import LANES, Numbers
from wakexr.farm_flow.pressure_tables import BANDS, BATCH, RATIO, REACH, Tables
from wakexr.farm_flow.state import Step

_LINK = record("dx dy", "cluster lanes")


class Links(NamedTuple):
    """The groups whose pressure block b feels: entries start[b] to start[b + 1].

    An entry has the block's offset from its ``group``, and a bit for each lane that feels the
    group. ``furthest`` is the longest distance that is looked up, by cluster.
    """

    start: np.ndarray
    group: np.ndarray
    entries: np.ndarray
    furthest: np.ndarray


class Terms(NamedTuple):
    """What a farm adds to a block's pressure: each ``entry`` of the links, with the farm's
    ``piece`` of its group. ``start`` runs through the farms of each block in turn.
    """

    start: np.ndarray
    entry: np.ndarray
    piece: np.ndarray


class Strengths(NamedTuple):
    """The thrust and its excess, summed by piece and by group."""

    pieces: np.ndarray
    groups: np.ndarray


def links(tree: Quadtree, felt: tuple, blocks: Blocks, origin: complex) -> Links:
    """The entries for :meth:`Quadtree.felt`, as far as the tables go."""
    order = np.argsort(felt[0] * tree.group_square.size + felt[1])
    block, group, lanes = (column[order] for column in felt)
    centre = origin + blocks.circles[X].astype(float) + 1j * blocks.circles[Y].astype(float)
    offset = (centre[block] - tree.centre[tree.group_square[group]]).astype(np.complex64)
    distance = (blocks.points[:, X] + 1j * blocks.points[:, Y])[block]
    distance = abs(np.add(distance, offset[:, None], out=distance))
    lanes &= distance <= pressure_tables.reach(BANDS - 1)
    cluster, furthest = tree.group_cluster[group], np.zeros(tree.group_cluster.max() + 1, f32)
    np.maximum.at(furthest, cluster, (distance * lanes).max(axis=1))
    bits = np.packbits(lanes, bitorder="little").view("<u2")
    entries = filled(_LINK, bits.shape, dx=offset.real, dy=offset.imag, cluster=cluster, lanes=bits)
    start = np.searchsorted(block, np.arange(len(blocks.points) + 1))
    return Links(start.astype(i32), group.astype(i32), entries, furthest)


def among(every: Links, blocks: np.ndarray, groups: np.ndarray) -> Links:
    """Those entries that join these `blocks` to these `groups`, from the same tables."""
    block = np.arange(every.start.size - 1).repeat(np.diff(every.start))
    kept = np.isin(block, blocks) & np.isin(every.group, groups)
    start = np.append(0, kept.cumsum())[every.start].astype(i32)
    return every._replace(start=start, group=every.group[kept], entries=every.entries[kept])


def terms(links: Links, groups: Groups) -> Terms:
    blocks, farms = links.start.size - 1, int(groups.piece_farm.max()) + 1
    entry, piece = expand(groups.piece_group, links.group)
    key = np.arange(blocks).repeat(np.diff(links.start))[entry] * farms + groups.piece_farm[piece]
    order, ends = (
        np.argsort(key, kind="stable"),
        np.bincount(key, minlength=blocks * farms).cumsum(),
    )
    return Terms(*(each.astype(i32) for each in (np.append(0, ends), entry[order], piece[order])))


def empty_strengths(groups: Groups, *lanes: int) -> Strengths:
    return Strengths(*(aligned(size, 2, *lanes) for size in (groups.piece_farm.size, groups.size)))


@part
def add_up(strengths: Strengths, groups: Groups, step: Step) -> None:
    """Sum the rotors' forces on the layer."""
    pieces, first = strengths.pieces, len(strengths.pieces) - step.rotors.size
    for p in range(first):
        _empty(pieces, p)
    for g in range(len(strengths.groups)):
        _empty(strengths.groups, g)
    for j in range(step.rotors.size):
        _put_rotor(pieces, first, step, j)
    for p in range(len(pieces) - 1, -1, -1):
        _add_piece(strengths.groups, groups.piece_group[p], pieces, p)
        if groups.piece_parent[p] >= 0:
            _add_piece(pieces, groups.piece_parent[p], pieces, p)


def felt_share(step: Step, j: Numbers) -> Numbers:
    """The force on the layer, over the rotor's own."""
    rotor = step.rotors[j]
    share = equations.layer_share(step.air[rotor.cluster].layer_depth, rotor.tip)
    return share * step.inflow[j].layer_gain


@traced
def _empty(sums: np.ndarray, at: Numbers) -> None:
    sums[at, 0] = sums[at, 1] = 0.0


@traced
def _put_rotor(pieces: np.ndarray, first: Numbers, step: Step, j: Numbers) -> None:
    flow, share = step.flow[j], felt_share(step, j)
    pieces[first + j, 0] = share * flow.thrust
    pieces[first + j, 1] = share * flow.excess


@traced
def _add_piece(sums: np.ndarray, at: Numbers, pieces: np.ndarray, p: Numbers) -> None:
    for strength in range(2):
        sums[at, strength] += pieces[p, strength]


def _locate(
    tables: Any, links: Links, blocks: Blocks, air: np.ndarray, b: Numbers, k: Numbers
) -> tuple[Numbers, ...]:
    """Each lane's cell in the finest table that reaches it, and its place in that cell."""
    entry, (_, _, rows, row) = links.entries[k], tables.values.shape
    # A lane that is not wanted may lie beyond the table, so it reads the centre instead.
    dx = where(_wanted(entry), entry.dx + blocks.points[b, X], 0.0)
    dy = where(_wanted(entry), entry.dy + blocks.points[b, Y], 0.0)
    square, per_cell = (dx * dx + dy * dy) * tables.per_cell**2, tables.per_cell
    table = first = tables.apart * LANE
    for band in range(1, BANDS):
        beyond = square > (REACH * 2 * RATIO ** (band - 1) * rows) ** 2
        per_cell = where(beyond, tables.per_cell * RATIO**-band, per_cell)
        table = where(beyond, first + band * rows * row, table)
    east, north = air[entry.cluster].east, air[entry.cluster].north
    x, left = (dx * east + dy * north) * per_cell, (dy * east - dx * north) * per_cell
    i, j = np.floor(x), np.floor(abs(left))
    return table + (j * row + 2.0 * i).whole(), x - i, abs(left) - j, left


def _wanted(entry: Any) -> Numbers:
    return (entry.lanes & (1 << LANE)) != 0


def _between(tables: Any, entry: Any, cell: Callable, s: Numbers, t: Numbers) -> list[Numbers]:
    """The response to the two strengths, between the four corners of each lane's cell."""
    _, _, rows, row = tables.values.shape
    centre = entry.cluster * BANDS * rows * row + (row >> 1)
    low, high = tables.values.fours(cell, centre, centre + row)
    corners = [a + t * (b - a) for a, b in zip(low, high, strict=True)]
    return [where(_wanted(entry), a + s * (b - a), 0.0) for a, b in (corners[::2], corners[1::2])]


def read(
    tables: Any, links: Links, blocks: Blocks, air: np.ndarray, b: Numbers, k: Numbers
) -> list[Numbers]:
    """Entry k's response to the two strengths, as one formula that has derivatives."""
    cell, s, t, _ = _locate(tables, links, blocks, air, b, k)
    return _between(tables, links.entries[k], cell.lane, s, t)


@part
def locate(
    tables: Tables, links: Links, blocks: Blocks, air: np.ndarray, b: int, first: int
) -> int:
    """Do the first half of :func:`read` for a batch of block b's entries, and return its end.

    Two short loops are quicker than a long one, since the processor can overlap their turns.
    """
    end = min(first + BATCH, links.start[b + 1])
    for k in range(first, end):
        _note(tables, links, blocks, air, b, k)
    return end


@traced
def _note(
    tables: Tables, links: Links, blocks: Blocks, air: np.ndarray, b: Numbers, k: Numbers
) -> None:
    at = k & (BATCH - 1)
    tables.cells[at], *shares = _locate(tables, links, blocks, air, b, k)
    for n, share in enumerate(shares):
        tables.shares[at, n] = share


def located(tables: Tables, links: Links, k: Numbers) -> tuple[Numbers, ...]:
    """The second half, and how far each lane is to the left."""
    at = k & (BATCH - 1)
    s, t, left = (tables.shares[at, n] for n in range(3))
    return *_between(tables, links.entries[k], lambda n: tables.cells[at, n], s, t), left


@part
def look_up(
    weights: np.ndarray,
    tables: Tables,
    links: Links,
    blocks: Blocks,
    air: np.ndarray,
) -> None:
    """Fill `weights` (entry, strength, lane)."""
    for b in range(len(blocks.points)):
        for first in range(links.start[b], links.start[b + 1], BATCH):
            for k in range(first, locate(tables, links, blocks, air, b, first)):
                _weigh(weights, tables, links, k)


@traced
def acts(links: Links, groups: np.ndarray, k: Numbers) -> Numbers:
    return groups[links.group[k], 0] > 0


@traced
def _weigh(weights: np.ndarray, tables: Tables, links: Links, k: Numbers) -> None:
    weights[k, 0], weights[k, 1], _ = located(tables, links, k)


@part
def gather(field: np.ndarray, weights: np.ndarray, links: Links, groups: np.ndarray) -> None:
    """The response to all rotors, by slot."""
    for b in range(links.start.size - 1):
        total = zeros(b)
        for k in range(links.start[b], links.start[b + 1]):
            total = _add_group(total, weights, links, groups, k)
        put(field, b, total)


def _response(weights: Any, k: Numbers, ahead: Numbers, strengths: Any, at: Numbers) -> Numbers:
    for strength in range(2):
        weights.prefetch(ahead, strength)
    return weights[k, 0] * strengths[at, 0] + weights[k, 1] * strengths[at, 1]


@traced
def _add_group(
    total: Numbers, weights: np.ndarray, links: Links, groups: np.ndarray, k: Numbers
) -> Numbers:
    return total + _response(weights, k, k + 24, groups, links.group[k])


@traced
def put(field: np.ndarray, b: Numbers, total: Numbers) -> None:
    field[b * LANES :] = total


@part
def by_farm(
    parts: np.ndarray,
    weights: np.ndarray,
    links: Links,
    terms: Terms,
    pieces: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Fill `parts` (block, farm, lane) with each farm's share of :func:`gather`, times `gains`."""
    for b in range(len(parts)):
        ahead = links.start[b + 1]  # the next block's weights are fetched meanwhile
        for farm in range(parts.shape[1]):
            total, at = zeros(b), b * parts.shape[1] + farm
            for n in range(terms.start[at], terms.start[at + 1]):
                total, ahead = _add_term(total, weights, terms, pieces, n, ahead), ahead + 1
            _put_part(parts, b, farm, total, gains)


@traced
def _add_term(
    total: Numbers, weights: Any, terms: Terms, pieces: Any, n: Numbers, ahead: Numbers
) -> Numbers:
    return total + _response(weights, terms.entry[n], ahead, pieces, terms.piece[n])


@traced
def _put_part(parts: np.ndarray, b: Numbers, farm: Numbers, total: Numbers, gains: Any) -> None:
    parts[b, farm] = total * gains[b * LANES :]
