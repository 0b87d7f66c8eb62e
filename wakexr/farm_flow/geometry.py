"""Who acts on whom. Nothing here depends on the weather, so a study builds it once.

Places are complex numbers, x + iy. Rotors push on the air, and probes only feel the flow.
"""

from typing import Any, NamedTuple

import numpy as np

from wakexr.farm_flow.compiled import LANE, aligned, i32
from wakexr.farm_flow.lanes import LANES

_SMALLEST_SQUARE = 1e3
_LEVELS = 9
_GAP = 2e3
X, Y, HEIGHT, RADIUS = range(4)


class Blocks(NamedTuple):
    """Points in blocks of close ones, one to a lane. Lane n of block b is the slot 16 b + n.

    ``circles`` is (X, Y or RADIUS, block), and ends in some that are nowhere. Their centres are
    whole metres, so that float32 subtracts them exactly. ``points`` is (block, X, Y, HEIGHT or
    RADIUS, lane), measured from those centres. ``bundles`` is like ``circles``, with one around
    every 16 of them, so that a search can pass those over together.
    """

    bundles: np.ndarray
    circles: np.ndarray
    points: np.ndarray


class Lattice(NamedTuple):
    """Nodes that stand in for denser points. ``slot`` is (row, column), and ``places`` (block, X or
    Y, lane) says where among the nodes each of those points lies.
    """

    blocks: Blocks
    slot: np.ndarray
    places: np.ndarray


class Groups(NamedTuple):
    """A group is the rotors of one cluster in one square of a quadtree, which act from the centre
    of all the square's rotors. Farms only divide it into pieces, so names never change the flow.

    There are ``size`` groups. A piece comes after its parent in the next larger square, and the
    last pieces are the rotors themselves.
    """

    size: int
    piece_group: np.ndarray
    piece_parent: np.ndarray
    piece_farm: np.ndarray


def members(place: np.ndarray) -> np.ndarray:
    """The point in each (block, lane), or -1. Sets are halved, or parted where they have a gap."""
    order, start = np.arange(place.size), np.zeros(1, int)
    while (size := np.diff(start, append=place.size)).max() > LANES:
        x, y, node = place.real[order], place.imag[order], np.repeat(np.arange(start.size), size)
        width, height = (
            np.maximum.reduceat(v, start) - np.minimum.reduceat(v, start) for v in (x, y)
        )
        span = np.maximum(width, height)
        along = np.where((width >= height)[node], x, y)
        along += (np.cumsum(span + 1) - span - np.minimum.reduceat(along, start))[node]
        sort = np.argsort(along, kind="stable")
        order, gap = order[sort], np.diff(along[sort], prepend=0)
        gap[start] = 0
        widest = np.maximum.reduceat(gap, start)
        parted = np.maximum.reduceat(np.arange(gap.size) * (gap == widest[node]), start)
        usual = 3 * span / np.sqrt(size)
        halved = start + LANES * np.ceil(size / (2 * LANES)).astype(int)
        cut = np.where(widest > np.maximum(usual, _GAP), parted, halved)
        start = np.union1d(start, cut[size > LANES])
    return np.where(size[:, None] > LANE, order.take(start[:, None] + LANE, mode="clip"), -1)


def slots(member: np.ndarray) -> np.ndarray:
    """Each point's slot."""
    return np.argsort(member, axis=None)[(member < 0).sum() :]


def blocks(member: np.ndarray, place: np.ndarray, height: np.ndarray, radius: np.ndarray) -> Blocks:
    member = np.where(member < 0, member[:, :1], member)
    places, count = place[member], len(member)
    circles, points = _circles(places, 0.0), aligned(count, 4, LANES)
    centres = circles[X, :count].astype(float) + 1j * circles[Y, :count].astype(float)
    offsets = places - centres[:, None]
    points[:, X], points[:, Y] = offsets.real, offsets.imag
    points[:, HEIGHT], points[:, RADIUS] = height[member], radius[member]
    bundled = np.minimum(np.arange(circles.shape[1]), count - 1).reshape(-1, LANES)
    return Blocks(_circles(centres[bundled], circles[RADIUS][bundled] + 1), circles, points)


def nodes(place: np.ndarray, cell: float) -> np.ndarray:
    """A lattice (row, column) with two nodes on each side of every place, if it saves half."""
    cells = np.floor([place.real / cell, place.imag / cell])
    first, last = cells.min(axis=1), cells.max(axis=1)
    if 2 * np.prod(last - first + 5) > place.size:
        return np.empty((0, 0), complex)
    x, y = (cell * np.arange(a - 1, b + 4) for a, b in zip(first, last, strict=True))
    return x + 1j * y[:, None]


def _circles(places: np.ndarray, radii: Any) -> np.ndarray:
    """A circle around each row of smaller ones, as in :class:`Blocks`."""
    count = len(places)
    x, y = (np.round((v.min(axis=1) + v.max(axis=1)) / 2) for v in (places.real, places.imag))
    circles = aligned(4, -(-count // LANES) * LANES)
    circles[X, :count], circles[Y, :count], circles[RADIUS] = x, y, -1e12
    circles[RADIUS, :count] = (abs(places - (x + 1j * y)[:, None]) + radii).max(axis=1)
    return circles


class Quadtree:
    """Barnes & Hut (1986): a square acts as one if its spread is below `opening` distances.

    The spread is the root of the rotors' mean squared distance from their centre, which is what
    the error follows. Unless they are `grouped`, the single rotors are the only squares.
    """

    def __init__(
        self, place: np.ndarray, cluster: np.ndarray, farm: np.ndarray, grouped: bool
    ) -> None:
        self.squares = squares = _squares(place.real, place.imag, _LEVELS * grouped)
        count, places = np.bincount(squares.ravel()), np.tile(place, (len(squares), 1))
        self.centre = np.zeros(count.size, complex)
        np.add.at(self.centre, squares, places)
        self.centre /= count
        apart = abs(places - self.centre[squares])
        self.spread = np.sqrt(np.bincount(squares.ravel(), apart.ravel() ** 2) / count)
        links = np.unique(squares[:-1] * count.size + squares[1:])
        self.parent, self.child = np.divmod(links, count.size)

        clusters, farms = cluster.max() + 1, farm.max() + 1
        keys = (squares * clusters + cluster) * farms + farm
        pieces, piece = np.unique(keys, return_inverse=True)
        groups, group = np.unique(pieces // farms, return_inverse=True)
        piece, parent = piece.reshape(keys.shape), np.full(pieces.size, -1)
        parent[piece[1:]] = piece[:-1]
        self.group_square, self.group_cluster = np.divmod(groups, clusters)
        self.groups = Groups(groups.size, *(v.astype(i32) for v in (group, parent, pieces % farms)))

    def felt(
        self, member: np.ndarray, place: np.ndarray, opening: float, *, rotors: bool
    ) -> tuple[Any, ...]:
        """Each block, a group, and which lanes feel that group as one. No rotor feels itself."""
        top, places = np.unique(self.squares[0]), place[member]
        block, square = np.repeat(np.arange(len(member)), top.size), np.tile(top, len(member))
        lanes, found = member[block] >= 0, []
        for level in self.squares:
            apart = places[block]
            apart -= self.centre[square, None]  # in place, since these arrays are the largest
            whole = lanes & (self.spread[square, None] <= opening * abs(apart))
            if rotors:
                whole &= level[member[block]] != square[:, None]
            some, lanes = whole.any(axis=1), lanes & ~whole
            found.append((block[some], square[some], whole[some]))
            rest = np.flatnonzero(lanes.any(axis=1))
            index, children = expand(self.parent, square[rest])
            block, square, lanes = block[rest[index]], self.child[children], lanes[rest[index]]
        block, square, lanes = map(np.concatenate, zip(*found, strict=True))
        index, group = expand(self.group_square, square)
        return block[index], group, lanes[index]


def _squares(x: np.ndarray, y: np.ndarray, count: int) -> np.ndarray:
    """Each rotor's square, (level, rotor), from the largest squares down to single rotors.

    The squares are fixed on the map and symmetric about its axes, so that neither a distant
    turbine nor a mirror image regroups the others.
    """
    levels, used = [], 0
    for level in reversed(range(count)):
        size = _SMALLEST_SQUARE * 2**level
        column, row = (np.sign(v) * np.ceil(abs(v) / size) for v in (x, y))
        index = np.unique(column + 1j * row, return_inverse=True)[1]
        levels.append(used + index)
        used += index.max() + 1
    return np.array([*levels, used + np.arange(x.size)])


def expand(owners: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every match, as positions in `wanted` and in the sorted `owners`."""
    counts = np.bincount(owners, minlength=wanted.max(initial=0) + 1)
    first, count = (np.cumsum(counts) - counts)[wanted], counts[wanted]
    index = np.repeat(np.arange(wanted.size), count)
    return index, np.arange(index.size) + (first - np.cumsum(count) + count)[index]
