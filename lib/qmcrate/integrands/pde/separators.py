"""Cutting a box of cells into two halves that share few nodes.

The best of some straight cuts comes first. On an unstructured mesh it is ragged, so it is then
replaced by the smallest cut nearby, which is a problem of maximum flow (Ashcraft and Liu, 1998).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from qmcrate.base.inputs import Array

_LEAST_SHARE = 0.3  # of a box's cells, in the smaller half of a straight cut
_FEWEST_TO_SMOOTH = 60  # nodes; in a smaller box the gain is not worth the time
_UNLIMITED = 10**6


class Incidence(NamedTuple):
    """Each cell with each of its nodes inside the box, sorted by node. Both count from 0."""

    cell: np.ndarray
    node: np.ndarray


def sorting_keys(places: Array) -> Array:
    """Return ways to sort the cells, in a row each: along the axes and along the diagonals."""
    dim = places.shape[2]
    directions = [d for d in product((1, 0, -1), repeat=dim) if d > (0,) * dim]
    directions.sort(key=np.count_nonzero)  # where cuts are equally good, an axis wins
    keys = []
    for direction in directions:
        along = places @ direction
        # With the lowest corner first, a cut follows the edges of the cells, and does not zigzag.
        keys.append(along.min(axis=1) + 1e-3 * along.mean(axis=1))
    return np.array(keys)


def first_half(keys: Array, pairs: Incidence) -> np.ndarray:
    """Mark the cells of one half."""
    straight = _straight_cut(keys, pairs)
    if pairs.node.max(initial=0) < _FEWEST_TO_SMOOTH:
        return straight
    return min(straight, _smoothed(straight, pairs), key=lambda half: _cost(half, pairs))


def _cost(half: np.ndarray, pairs: Incidence) -> float:
    """Return the nodes that two halves share, for the balance of their sizes."""
    in_first, in_second = _nodes_of_halves(half, pairs)
    return (np.sum(in_first & in_second) + 0.5) / max(half.sum() * np.sum(~half), 1e-9)


def _nodes_of_halves(half: np.ndarray, pairs: Incidence) -> tuple[np.ndarray, np.ndarray]:
    is_first = half[pairs.cell]
    return np.bincount(pairs.node, is_first) > 0, np.bincount(pairs.node, ~is_first) > 0


def _straight_cut(keys: Array, pairs: Incidence) -> np.ndarray:
    """Find the `_cost` of every cut of every order at once, and take the least."""
    ways, count = keys.shape
    ranks = np.argsort(np.argsort(keys, axis=1, kind="stable"), axis=1)
    places = ranks[:, pairs.cell] + count * np.arange(ways)[:, None]
    starts = np.flatnonzero(np.diff(pairs.node, prepend=-1))
    # A node is shared if the cut comes after its first cell, and not after its last.
    opened, closed = (
        np.bincount(end.reduceat(places, starts, axis=1).ravel(), minlength=ways * count)
        for end in (np.minimum, np.maximum)
    )
    shared = np.cumsum(opened - closed).reshape(ways, count)

    least = max(int(_LEAST_SHARE * count), 1)
    sizes = np.arange(least, count - least + 1)
    costs = (shared[:, sizes - 1] + 0.5) / (sizes * (count - sizes))
    way, best = np.unravel_index(costs.argmin(), costs.shape)
    return ranks[way] < sizes[best]


def _smoothed(half: np.ndarray, pairs: Incidence) -> np.ndarray:
    """Return the cut with the fewest nodes, among the shared ones and their neighbours."""
    in_first, in_second = _nodes_of_halves(half, pairs)
    count = len(in_first)
    nodes_of_cell = sparse.csr_array((np.ones(len(pairs.cell)), pairs), (len(half), count))
    neighbours = sparse.coo_array(nodes_of_cell.T @ nodes_of_cell)
    may_be_cut = neighbours @ (in_first & in_second) > 0
    near, far = np.flatnonzero(in_first & ~may_be_cut), np.flatnonzero(in_second & ~may_be_cut)

    # Node k is a pipe from k to count + k, which carries one unit if the node may be cut.
    source, sink = 2 * count, 2 * count + 1
    each = np.arange(count)
    tails = np.concatenate([each, count + neighbours.row, np.full(len(near), source), count + far])
    heads = np.concatenate([count + each, neighbours.col, near, np.full(len(far), sink)])
    capacities = np.full(len(tails), _UNLIMITED, np.int32)
    capacities[:count][may_be_cut] = 1
    ends = tails.astype(np.int32), heads.astype(np.int32)
    network = sparse.csr_array((capacities, ends), (sink + 1, sink + 1))
    spare = network - maximum_flow(network, source, sink).flow
    spare.eliminate_zeros()

    reached = np.zeros(sink + 1, bool)
    reached[breadth_first_order(spare, source, return_predecessors=False)] = True
    is_before = nodes_of_cell @ reached[count:source] > 0
    is_beyond = nodes_of_cell @ ~reached[:count] > 0
    return is_before | (half & ~is_beyond)
