"""A quadrature rule with a given number of nodes, for the domain of any mesh.

A grid of boxes is laid over the domain. The part of the domain in each box gets 2^d nodes with its
volume, mean and covariance. For a whole box these are Gauss's points. The rule therefore hardly
depends on the mesh, and its size does not grow with it.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import skfem

from qmcrate.base.inputs import Array

_REFERENCE_MESHES = skfem.MeshLine1, skfem.MeshTri1, skfem.MeshQuad1, skfem.MeshTet1, skfem.MeshHex1
_POINTS_AT_ONCE = 2**17
_MOST_HALVINGS = 18  # of a cell, in all its directions together
_OFF_THE_GRID = 1e-9  # so that rounding does not choose the box of a point on a grid line


class Rule(NamedTuple):
    nodes: Array
    weights: Array
    sides: Array  # of a box


def bounding_box(mesh: skfem.Mesh) -> tuple[Array, Array]:
    corners = mesh.p.T[np.unique(mesh.t)].astype(float)
    return corners.min(axis=0), corners.max(axis=0)


def nystrom_rule(mesh: skfem.Mesh, lengths: Array, most_nodes: int) -> Rule:
    """Return a rule whose boxes are about equally wide in the unit of each axis's length."""
    dim = mesh.dim()
    low, high = bounding_box(mesh)
    extent = high - low
    volume = sum(weights.sum() for _, weights in _fine_points(mesh, extent * np.inf))
    most_boxes = most_nodes >> dim
    width = (volume / lengths.prod() / most_boxes) ** (1 / dim)
    while True:  # boxes on the boundary are only partly filled, so the first width may be too small
        counts = np.maximum(np.floor(extent / (width * lengths) + _OFF_THE_GRID), 1).astype(int)
        moments = _moments(mesh, low, extent / counts, counts)
        if len(moments) <= most_boxes:
            break
        width *= 1.02 * (len(moments) / most_boxes) ** (1 / dim)

    # Each row is the matrix ∫ (1, x)(1, x)ᵀ of a box, with x measured from `low`.
    volumes = moments[:, 0, 0]
    means = moments[:, 0, 1:] / volumes[:, None]
    covariances = moments[:, 1:, 1:] / volumes[:, None, None] - means[:, None] * means[:, :, None]
    variances, axes = np.linalg.eigh(covariances)
    roots = (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.transpose(0, 2, 1)
    signs = np.array(list(product((-1, 1), repeat=dim)))
    nodes = low + means[:, None] + signs @ roots
    return Rule(
        nodes.reshape(-1, dim), np.repeat(volumes / len(signs), len(signs)), extent / counts
    )


def _moments(mesh: skfem.Mesh, low: Array, sides: Array, counts: np.ndarray) -> Array:
    """Return ∫ (1, x)(1, x)ᵀ over the domain's part in each box that it meets."""
    boxes = []
    sums = []
    for points, weights in _fine_points(mesh, sides):
        x = points - low
        index = np.ravel_multi_index((x / sides + _OFF_THE_GRID).astype(int).T, counts, mode="clip")
        terms = np.column_stack([np.ones(len(x)), x])
        own, total = _by_box(index, weights[:, None, None] * terms[:, None] * terms[:, :, None])
        boxes.append(own)
        sums.append(total)
    return _by_box(np.concatenate(boxes), np.concatenate(sums))[1]


def _by_box(index: np.ndarray, terms: Array) -> tuple[np.ndarray, Array]:
    order = np.argsort(index, kind="stable")
    boxes, starts = np.unique(index[order], return_index=True)
    return boxes, np.add.reduceat(terms[order], starts)


def _fine_points(mesh: skfem.Mesh, sides: Array) -> Iterator[tuple[Array, Array]]:
    """Yield points and weights in portions. Each cell is divided until its parts fit in a box."""
    mapping = mesh.mapping()
    sizes = (np.ptp(mesh.p[:, mesh.t], axis=1) / sides[:, None]).max(axis=0)
    levels = np.ceil(np.log2(np.maximum(2 * sizes, 1)) - _OFF_THE_GRID)
    levels = np.minimum(levels, _MOST_HALVINGS // mesh.dim()).astype(int)
    (kind,) = (kind for kind in _REFERENCE_MESHES if kind.elem.refdom is mesh.refdom)
    for level in np.unique(levels).tolist():
        parts = skfem.Basis(kind.init_refdom().refined(level), kind.elem(), intorder=2)
        local = np.reshape(parts.global_coordinates(), (mesh.dim(), -1))
        cells = np.flatnonzero(levels == level)
        step = max(_POINTS_AT_ONCE // local.shape[1], 1)
        for first in range(0, len(cells), step):
            some = cells[first : first + step]
            weights = np.abs(mapping.detDF(local, some)) * parts.dx.ravel()
            yield mapping.F(local, some).reshape(mesh.dim(), -1).T, weights.ravel()
