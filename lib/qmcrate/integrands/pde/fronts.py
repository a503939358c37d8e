"""Where the solver finds and keeps each number, worked out once for a mesh.

A box's *front* is the dense matrix over its pivots and the nodes that it leaves. The load f and the
weight w are two more rows, which are never eliminated. In a leaf an entry starts as an assembled
one, and elsewhere as the sum of one from the front of each half.
"""

from typing import NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.dissection import FIXED, Box, Indices, dissected
from qmcrate.integrands.pde.tiles import TILE, Addresses, entries, place

CORNER_PAIRS = np.tril_indices(4)
_ZERO, _ALSO_ZERO, _DISCARDED = range(3)  # addresses: two always hold 0, and one is never read


class Fronts(NamedTuple):
    """All fronts, each after its halves. Only a leaf has cells and constants."""

    steps: Indices  # [front]: address, rows, pivots, start in `sources`, cells, constants
    sources: Addresses  # for each entry of a front in turn, 4 × the addresses of its two terms
    cells: Addresses  # [cell]: its number, then the address to which each pair of corners adds
    constants: Array  # a leaf's assembled entries, before its cells add to them
    assembled: int  # the address of these entries
    result: int  # the address of the last front's entry (w, f)
    size: int


def _from_half(unknowns: Indices, half: Indices, address: int) -> Indices:
    """Return the address of each entry in the front of a half, given the unknowns of both."""
    there = np.full(len(unknowns) + TILE, -1)
    left = np.flatnonzero(half >= unknowns[0])
    there[np.searchsorted(unknowns, half[left])] = left
    i, j = entries(len(unknowns))
    shared = (there[i] >= 0) & (j <= i) & (there[j] >= 0)
    return np.where(shared, address + place(there[i], there[j]), _ZERO)


def _from_cells(
    unknowns: Indices, corners: Indices, given: Array, address: int
) -> tuple[Indices, Indices, Array]:
    """Return a leaf's sources, the addresses to which its cells add, and its constants."""
    count = len(unknowns) - 2
    rows = np.searchsorted(unknowns, corners)
    i, j = (rows[:, corner] for corner in CORNER_PAIRS)
    places = place(np.maximum(i, j), np.minimum(i, j))
    free = np.all([corners[:, corner] != FIXED for corner in CORNER_PAIRS], axis=0)

    own = np.arange(count)
    initial = np.zeros(entries(count + 2).shape[1])
    share = np.bincount(rows[corners != FIXED], minlength=count) / 4  # a node has four cells
    f, w, diagonal = given[:, unknowns[:count]]
    initial[place(count, own)], initial[place(count + 1, own)] = share * f, share * w
    initial[place(own, own)] = diagonal

    needed = np.union1d(places[free], initial.nonzero()[0])
    sources = np.full(len(initial), _ZERO)
    sources[needed] = address + np.arange(len(needed))
    return sources, np.where(free, sources[places], _DISCARDED), initial[needed]


def _table(pair: list[Indices]) -> bytes:
    """Pack two sources for each entry. Most have only one, so that goes first."""
    second, first = np.sort(pair, axis=0)
    tiles = np.arange(0, len(first), TILE**2)
    twofold = tiles[np.maximum.reduceat(second, tiles) > _ZERO]
    second[twofold] = np.maximum(second[twofold], _ALSO_ZERO)
    return (4 * np.column_stack([first, second])).astype(np.uint32).tobytes()


def _slots(whole: Box) -> tuple[list[range], int]:
    """Return addresses for two fronts at each depth, which is all that exists at one time."""
    slots = []
    boxes = [whole]
    end = _DISCARDED + 1
    while boxes:
        size = entries(max(len(box.pivots) + len(box.left) for box in boxes) + 2).shape[1]
        slots.append(range(end, end + size * min(2, len(boxes)), size))
        boxes = [half for box in boxes for half in box.halves]
        end = slots[-1].stop
    return slots, end


def planned(cells: Indices, nodes: Indices, corners: Indices, f: Array, w: Array) -> Fronts:
    """Return the fronts for grids of cells and of nodes, given each cell's corners."""
    inner = nodes[1:-1, 1:-1]
    dummies = np.arange(-inner.size % TILE) + nodes.size  # they fill the last tile of pivots
    whole = dissected(cells, np.pad(inner, 1, constant_values=FIXED), TILE, dummies.tolist())
    order, (slots, assembled) = np.array(whole.order()), _slots(whole)
    unknown = np.full(nodes.size + len(dummies), FIXED)
    unknown[order] = np.arange(len(order))
    given = np.array([*np.pad([f, w], [(0, 0), (0, len(dummies))])[:, order], order >= nodes.size])
    steps = []
    leaf_cells = []
    constants = []
    sources = bytearray()
    starts = dict[bytes, int]()

    def visit(box: Box, depth: int, address: int) -> Indices:
        unknowns = np.append(np.sort(unknown[box.pivots + box.left]), len(order) + np.arange(2))
        if box.halves:
            halves = zip(box.halves, slots[depth + 1], strict=True)
            pair = [_from_half(unknowns, visit(half, depth + 1, at), at) for half, at in halves]
            counts = 0, 0
        else:
            own, targets, initial = _from_cells(
                unknowns, unknown[corners[box.cells]], given, assembled
            )
            pair = [own, np.full_like(own, _ZERO)]
            counts = (len(targets), len(initial))
            leaf_cells.append(np.column_stack([box.cells, targets]).astype(np.uint32))
            constants.append(initial)
        table = _table(pair)
        if table not in starts:  # most fronts are like an earlier one, and share its table
            starts[table] = len(sources) // 4
            sources.extend(table)
        steps.append((address, len(unknowns), len(box.pivots), starts[table], *counts))
        return unknowns

    last = len(visit(whole, 0, slots[0][0])) - 1
    return Fronts(
        steps=np.array(steps),
        sources=np.frombuffer(sources, np.uint32),
        cells=np.concatenate(leaf_cells),
        constants=np.concatenate(constants),
        assembled=assembled,
        result=slots[0][0] + place(last, last - 1),
        size=assembled + max(map(len, constants)),
    )
