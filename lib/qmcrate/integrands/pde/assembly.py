"""What the cells and the border add to the front of each leaf, in the order of the leaves."""

import math
from typing import NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.pde.bordered import Bordered, Terms
from qmcrate.integrands.pde.dissection import Box, Indices
from qmcrate.integrands.pde.tiles import Addresses, place

QUARTET = 4  # quadrature points, which the solver takes together


class Entries(NamedTuple):
    """The entries that the leaves assemble. Leaf k has those from starts[k] to starts[k + 1]."""

    starts: Indices
    row: Indices
    column: Indices

    @classmethod
    def of(cls, leaf: Indices, count: int, row: Indices, column: Indices) -> "Entries":
        return cls(np.searchsorted(leaf, np.arange(count + 1)), row, column)

    def span(self, leaf: int) -> slice:
        return slice(self.starts[leaf], self.starts[leaf + 1])

    def places(self, leaf: int, unknowns: Indices) -> Indices:
        i, j = np.searchsorted(unknowns, [self.row[self.span(leaf)], self.column[self.span(leaf)]])
        return place(np.maximum(i, j), np.minimum(i, j))


class Batches(NamedTuple):
    """The first three become the fields of a `Plan` that have the same names."""

    points: Indices
    batches: Addresses
    weights: Array
    counts: Indices  # [leaf]: its quartets and its batches


def terms_by_leaf(terms: Terms, leaves: list[Box], unknown: Indices) -> tuple[Entries, Batches]:
    """Sort the terms by leaf and by cell, and split each into one for every quartet of points."""
    per_cell = terms.weights.shape[1]
    quartets = math.ceil(per_cell / QUARTET)
    sizes = np.array([len(leaf.cells) for leaf in leaves])
    cells = np.concatenate([leaf.cells for leaf in leaves])
    leaf_of = np.repeat(np.arange(len(leaves)), sizes)
    within_leaf = np.arange(len(cells)) - (np.cumsum(sizes) - sizes)[leaf_of]

    # A batch may run on into the points of the next cell, where its weights are 0.
    weights = np.pad(terms.weights, [(0, 0), (0, -per_cell % QUARTET)]).reshape(-1, QUARTET)
    batch = (quartets * np.argsort(cells)[terms.cell, None] + np.arange(quartets)).ravel()
    order = np.argsort(batch, kind="stable")
    first_points = (per_cell * within_leaf[:, None] + QUARTET * np.arange(quartets)).ravel()
    batches = np.column_stack([first_points, np.bincount(batch, minlength=len(first_points))])

    points = [(per_cell * leaf.cells[:, None] + np.arange(per_cell)).ravel() for leaf in leaves]
    # A leaf's last quartet is filled up with its first points again.
    points = [np.resize(own, (math.ceil(len(own) / QUARTET), QUARTET)) for own in points]
    counts = np.column_stack([list(map(len, points)), quartets * sizes])
    row, column = (unknown[nodes[order // quartets]] for nodes in (terms.row, terms.column))
    return (
        Entries.of(leaf_of[batch[order] // quartets], len(leaves), row, column),
        Batches(np.vstack(points), batches.astype(np.uint32), weights[order], counts),
    )


def constants_by_leaf(
    matrix: Bordered, leaves: list[Box], dummies: Indices, unknown: Indices
) -> tuple[Entries, Array]:
    """Give each constant of the border to one leaf that has its node. A dummy's diagonal is 1."""
    border = matrix.border
    leaf_of = np.zeros(len(unknown), int)
    for k, leaf in enumerate(leaves):
        leaf_of[leaf.pivots] = leaf_of[leaf.left] = k
    row = np.append(border.shape[1] + border.row, dummies)
    column = np.append(border.col, dummies)
    order = np.argsort(leaf_of[column], kind="stable")
    row, column = row[order], column[order]
    values = np.append(border.data, np.ones(len(dummies)))[order]
    return Entries.of(leaf_of[column], len(leaves), unknown[row], unknown[column]), values
