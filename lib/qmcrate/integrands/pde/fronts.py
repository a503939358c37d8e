"""Where the solver finds and keeps each number, worked out once for a mesh.

A box's *front* is the dense matrix over its pivots, the nodes that it leaves, and those rows of the
border that touch it. In a leaf an entry starts as an assembled one, and elsewhere as the sum of one
from the front of each half. Unknowns are numbered in the order of their elimination.
"""

from typing import Any, NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.assembly import Entries, constants_by_leaf, terms_by_leaf
from qmcrate.integrands.pde.bordered import Bordered
from qmcrate.integrands.pde.dissection import FIXED, Box, Indices, dissected
from qmcrate.integrands.pde.lanes import LANES
from qmcrate.integrands.pde.limits import require_memory
from qmcrate.integrands.pde.tiles import TILE, Addresses, entries, place, places_for

_ZERO, _ALSO_ZERO, _FIRST_FREE = range(3)  # addresses; the first two always hold 0


class Plan(NamedTuple):
    """All fronts, each after its halves. The other arrays are read from start to end by the leaves.

    A *batch* is the terms that one cell has for one quartet of its points.
    """

    # [front]: its address, rows, pivots and start in `sources`, and then its numbers of quartets,
    # batches and constants, which are 0 unless it is a leaf
    steps: Indices
    sources: Addresses  # for each entry of a front in turn, 4 × the addresses of its two terms
    points: Indices  # [quartet]: the quadrature points at which a leaf needs the coefficient
    batches: Addresses  # [batch]: the first of its points within the leaf, and its number of terms
    targets: Addresses  # [term]: the address to which it adds
    weights: Array  # [term]: those of its four points
    is_diagonal: np.ndarray  # [term]
    constants: Array  # a leaf's assembled entries, before its terms add to them
    assembled: int  # the address of these entries
    results: Indices  # [output]: the address of the last front's entry (w, f)
    offsets: Array  # [output]
    size: int  # of the work space, in addresses


class Fronts(tuple[Any, ...]):
    """Earlier releases pickled their plans under this name. Such a plan is made anew."""

    def __new__(cls, *fields: Any) -> "Fronts":
        return super().__new__(cls, fields)


def planned(matrix: Bordered) -> Plan:
    border_rows, node_count = matrix.border.shape
    free = len(np.unique(matrix.nodes[matrix.nodes != FIXED]))
    dummies = node_count + border_rows + np.arange(-free % TILE)  # they fill the last tile
    whole = dissected(matrix.nodes, matrix.places, dummies)
    boxes = whole.all_boxes()
    leaves = [box for box in boxes if not box.halves]

    order = np.concatenate([*(box.pivots for box in boxes), node_count + np.arange(border_rows)])
    unknown = np.full(node_count + border_rows + len(dummies), FIXED)
    unknown[order] = np.arange(len(order))
    load = unknown[node_count]
    terms, assembly = terms_by_leaf(matrix.terms, leaves, unknown)
    fixed, fixed_values = constants_by_leaf(matrix, leaves, dummies, unknown)
    fronts = _unknowns_of_fronts(boxes, unknown, terms, fixed, load + np.arange(border_rows))
    slots, assembled = _slots(whole, fronts)
    table_bytes = 8 * sum(places_for(len(unknowns)) for unknowns in fronts.values())
    require_memory(2 * 8 * LANES * assembled + table_bytes, "its factorisation")

    steps = []
    constants: list[Array] = []
    targets = np.empty(len(terms.row), np.uint32)
    sources = bytearray()
    table_starts: dict[bytes, int] = {}

    def visit(box: Box, depth: int, address: int) -> None:
        unknowns = fronts[id(box)]
        pair = []
        counts = [0, 0, 0]
        if box.halves:
            for half, at in zip(box.halves, slots[depth + 1], strict=True):
                visit(half, depth + 1, at)
                pair.append(_from_half(unknowns, fronts[id(half)], len(half.pivots), at))
        else:
            leaf = len(constants)
            of_terms = terms.places(leaf, unknowns)
            of_constants = fixed.places(leaf, unknowns)
            needed = np.union1d(of_terms, of_constants)
            pair = [np.full(places_for(len(unknowns)), _ZERO) for _ in range(2)]
            pair[0][needed] = assembled + np.arange(len(needed))
            targets[terms.span(leaf)] = pair[0][of_terms]
            constants.append(np.zeros(len(needed)))
            constants[leaf][pair[0][of_constants] - assembled] = fixed_values[fixed.span(leaf)]
            counts = [*assembly.counts[leaf], len(needed)]
        table = _table(pair)
        if table not in table_starts:  # on a regular mesh, most fronts share an earlier one's table
            table_starts[table] = len(sources) // 4
            sources.extend(table)
        steps.append((address, len(unknowns), len(box.pivots), table_starts[table], *counts))

    visit(whole, 0, slots[0][0])
    load_row = len(whole.pivots)
    return Plan(
        steps=np.array(steps),
        sources=np.frombuffer(sources, np.uint32),
        points=assembly.points,
        batches=assembly.batches,
        targets=targets,
        weights=assembly.weights,
        is_diagonal=terms.row == terms.column,
        constants=np.concatenate(constants),
        assembled=assembled,
        results=slots[0][0] + place(load_row + np.arange(1, border_rows), load_row),
        offsets=matrix.offsets,
        size=assembled + max(map(len, constants)),
    )


def _unknowns_of_fronts(
    boxes: list[Box], unknown: Indices, terms: Entries, fixed: Entries, border: Indices
) -> dict[int, Indices]:
    """Return the rows of each box's front, in order, under the box's id."""
    fronts: dict[int, Indices] = {}
    leaf = 0
    for box in boxes:
        if box.halves:
            rows = np.concatenate([fronts[id(half)] for half in box.halves])
        else:
            rows = np.append(terms.row[terms.span(leaf)], fixed.row[fixed.span(leaf)])
            leaf += 1
        own_border = border if box is boxes[-1] else np.append(border[0], rows[rows > border[0]])
        fronts[id(box)] = np.union1d(unknown[np.append(box.pivots, box.left)], own_border)
    return fronts


def _slots(whole: Box, fronts: dict[int, Indices]) -> tuple[list[range], int]:
    """Return addresses for two fronts at each depth, which is all that exists at one time."""
    slots = []
    boxes = [whole]
    end = _FIRST_FREE
    while boxes:
        size = places_for(max(len(fronts[id(box)]) for box in boxes))
        slots.append(range(end, end + size * min(2, len(boxes)), size))
        boxes = [half for box in boxes for half in box.halves]
        end = slots[-1].stop
    return slots, end


def _from_half(unknowns: Indices, half: Indices, pivots: int, address: int) -> Indices:
    """Return the address of each entry in the front of a half, given the unknowns of both."""
    there = np.full(len(unknowns) + TILE, -1)
    there[np.searchsorted(unknowns, half[pivots:])] = np.arange(pivots, len(half))
    i, j = entries(len(unknowns))
    shared = (there[i] >= 0) & (j <= i) & (there[j] >= 0)
    return np.where(shared, address + place(there[i], there[j]), _ZERO)


def _table(pair: list[Indices]) -> bytes:
    """Pack two sources for each entry. Most have only one, so that goes first."""
    first, second = np.maximum(*pair), np.minimum(*pair)
    tiles = np.arange(0, len(first), TILE**2)
    twofold = tiles[np.maximum.reduceat(second, tiles) > _ZERO]
    second[twofold] = np.maximum(second[twofold], _ALSO_ZERO)
    return (4 * np.column_stack([first, second])).astype(np.uint32).tobytes()
