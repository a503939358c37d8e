"""Meshes of each kind that the solver takes, for the benchmark and the tests."""

import numpy as np
import skfem
from scipy.spatial import Delaunay
from scipy.stats import qmc


def unstructured(nodes: int, dim: int = 2, seed: int = 0) -> skfem.Mesh:
    """Return the Delaunay mesh of scattered points in the unit cube and a grid on its boundary."""
    side = max(round(nodes ** (1 / dim)), 3)
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * dim), axis=-1).reshape(-1, dim)
    is_inner = np.all((grid > 0) & (grid < 1), axis=1)
    scattered = qmc.Halton(dim, seed=seed).random(int(is_inner.sum()))
    points = np.vstack([grid[~is_inner], (0.5 + (side - 2) * scattered) / (side - 1)])
    cells = Delaunay(points).simplices
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    kind = skfem.MeshTri if dim == 2 else skfem.MeshTet
    return kind(points.T.copy(), cells[volumes > 1e-12].T.copy())  # a face's own cells are flat


def cube(cells: int) -> skfem.Mesh:
    return skfem.MeshTet.init_tensor(*[np.linspace(0, 1, cells + 1)] * 3)
