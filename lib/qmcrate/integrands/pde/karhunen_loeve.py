"""A Gaussian field on any domain, from the eigenfunctions of its covariance there.

Nyström's method replaces the integral in ∫ C(x, x′) φ(x′) dx′ = λ φ(x) by a quadrature rule. That
gives a matrix eigenproblem at the rule's nodes, and the same equation then gives φ anywhere.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cholesky, eigh
from scipy.spatial import KDTree

from qmcrate.base import inputs
from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.refusal import Refusal
from qmcrate.integrands.pde.covariances import TabulatedMatern, UsersCovariance
from qmcrate.integrands.pde.domains import mesh_of
from qmcrate.integrands.pde.nystrom_nodes import bounding_box, nystrom_rule
from qmcrate.integrands.pde.ordering import TIE

MOST_TERMS = 1024
_NODES_PER_TERM = 32
_NODES = (2048, 4096)  # the fewest and the most
_SPARE_TERMS = 24  # so that a repeated eigenvalue is whole, even if the last term cuts through it
_NOISE = 1e-12  # an eigenvalue below this share of the largest is rounding error
_PAIRS_AT_ONCE = 2**18


class KarhunenLoeveField:
    """The first `terms` functions ψ_j = √λ_j φ_j of the Karhunen–Loève expansion on a domain.

    The φ_j are the covariance's orthonormal eigenfunctions, the largest eigenvalue λ_j first.
    Calling the field with points x of the domain, of shape (points, d), gives the ψ_j(x), of shape
    (terms, points). So one field serves all the meshes of its domain.

    Parameters
    ----------
    domain : Mesh or Basis of scikit-fem
        Only its shape matters, so a coarse mesh will do.
    nu : float
        The smoothness of the Matérn covariance, which has the variance 1. At ½ it is exponential.
    length : float or array
        Its correlation length. One number, or one for each axis.
    terms : int
        The number of functions, which is the dimension of the integrand.
    covariance : callable, optional
        It replaces the Matérn. It maps points of shapes (n, d) and (m, d) to the covariances of all
        their pairs, of shape (n, m). A function that takes two arrays of shape (n, d), and returns
        the covariance of each row with the same row of the other, works too.

    Attributes
    ----------
    eigenvalues : ndarray
        The λ_j. One that is below 1e-12 of the first is 0, and so is its function.
    length : ndarray
        The correlation length along each axis. For a `covariance` of your own, it is estimated.
    variance_share : float
        The share of the field's variance, on average over the domain, that the terms keep.

    Examples
    --------
    >>> import skfem
    >>> import qmcrate as qr
    >>> field = qr.KarhunenLoeveField(skfem.MeshTri.init_lshaped(), nu=2.5, terms=16)
    >>> field([[-0.5, 0.5]]).shape, round(field.variance_share, 2)
    ((16, 1), 1.0)
    """

    @with_default_errors
    def __init__(
        self,
        domain: Any,
        nu: float = 4.5,
        length: Any = 1.0,
        terms: int = 64,
        *,
        covariance: Callable[[Array, Array], Any] | None = None,
    ) -> None:
        mesh = mesh_of(domain)
        self.nu = inputs.number("nu", nu, above=0, below=1000)
        lengths = inputs.numbers_in("length", length, above=0)
        self.length = inputs.per_coordinate("length", lengths, mesh.dim())
        self.terms = inputs.integer("terms", terms, 1, MOST_TERMS)

        low, high = bounding_box(mesh)
        self._covariance: Callable[[Array, Array], Array]
        if covariance is None:
            diameter = float(np.linalg.norm((high - low) / self.length))
            self._covariance = TabulatedMatern(self.nu, self.length, 2 * diameter)
        else:
            self._covariance = own = UsersCovariance(covariance, (low + high) / 2)
            self.length = own.lengths(low, high)

        count = int(np.clip(_NODES_PER_TERM * self.terms, *_NODES))
        self._nodes, weights, self._sides = nystrom_rule(mesh, self.length, count)
        self._tree = KDTree(self._nodes / self._sides)
        _warn_if_unresolved(self._sides / 2, self.length)

        roots = np.sqrt(weights)
        matrix = roots[:, None] * self._times_covariance(self._nodes, None) * roots
        if covariance is not None:
            _require_a_covariance(matrix)
        total = np.trace(matrix)
        eigenvalues, vectors = _largest_eigenpairs(matrix, self.terms + _SPARE_TERMS)
        inverse_roots = np.where(eigenvalues > 0, eigenvalues, np.inf) ** -0.5
        coefficients = roots[:, None] * vectors * inverse_roots
        at_probes = self._times_covariance(self._probes(), coefficients)
        self._coefficients = _in_fixed_form(coefficients, eigenvalues, at_probes)[:, : self.terms]
        self.eigenvalues: Array = eigenvalues[: self.terms]
        self.variance_share = float(self.eigenvalues.sum() / total)

    @with_default_errors
    def __call__(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        if x.ndim != 2 or x.shape[1] != len(self.length):
            inputs.refuse("x.shape", x.shape, f"(points, {len(self.length)})")
        inputs.within_memory("terms × points", self.terms * len(x), self.terms * len(x))
        if len(outside := x[self.is_outside(x)]):
            raise Refusal(f"The point {outside[0].tolist()} lies outside the field's domain.")
        return self._times_covariance(x, self._coefficients).T

    def is_outside(self, x: Array) -> np.ndarray:
        """Mark the points that are clearly outside. A finer mesh of a disc may jut out a little."""
        if x.shape[1] != len(self.length) or not np.isfinite(x).all():
            return np.ones(len(x), bool)
        return self._tree.query(x / self._sides)[0] > np.sqrt(x.shape[1])  # a box's diagonal

    def _times_covariance(self, x: Array, columns: Array | None) -> Array:
        """Return C(x, nodes) times some columns, or itself, from a few of its rows at a time."""
        result = np.empty((len(x), len(self._nodes) if columns is None else columns.shape[1]))
        step = _PAIRS_AT_ONCE // len(self._nodes)
        with single_threaded_blas():
            for first in range(0, len(x), step):
                rows = self._covariance(x[first : first + step], self._nodes)
                result[first : first + step] = rows if columns is None else rows @ columns
        return result

    def _probes(self) -> Array:
        """Return some nodes that lie on no axis of symmetry together, by the golden ratio."""
        shares = (0.2 + np.arange(2 * _SPARE_TERMS) * (np.sqrt(5) - 1) / 2) % 1
        return self._nodes[(shares * len(self._nodes)).astype(int)]

    def __repr__(self) -> str:
        is_matern = isinstance(self._covariance, TabulatedMatern)
        kind = f"nu={self.nu}, length={self.length.tolist()}" if is_matern else "covariance=..."
        return f"KarhunenLoeveField({kind}, terms={self.terms})"


def _warn_if_unresolved(spacing: Array, lengths: Array) -> None:
    axis = int(np.argmax(spacing / lengths))
    if spacing[axis] > lengths[axis]:
        message = (
            f"The correlation length {lengths[axis]:.3g} along axis {axis} is too short for this "
            f"domain: the field is computed from points {spacing[axis]:.3g} apart, so its terms "
            "are wrong. Is the length in the units of the mesh?"
        )
        warnings.warn(message, stacklevel=4)


def _require_a_covariance(matrix: Array) -> None:
    try:
        if np.abs(matrix - matrix.T).max() <= 1e-9 * np.abs(matrix).max():
            cholesky(matrix + 1e-7 * np.trace(matrix) * np.eye(len(matrix)), overwrite_a=True)
            return
    except LinAlgError:
        pass
    raise Refusal("The covariance must be symmetric and positive semidefinite, and not all 0.")


def _largest_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    first = max(len(matrix) - count, 0)
    values, vectors = eigh(matrix, subset_by_index=(first, len(matrix) - 1), overwrite_a=True)
    values[values < _NOISE * values[-1]] = 0.0
    return values[::-1], vectors[:, ::-1]


def _in_fixed_form(coefficients: Array, eigenvalues: Array, at_probes: Array) -> Array:
    """Choose the signs, and the functions of a repeated eigenvalue, which LAPACK leaves to chance.

    Each group is turned until its first function has all of the group's value at the first probe,
    its second all that is left at the second, and so on. That leaves the covariance as it is.
    """
    gaps = -np.diff(eigenvalues)
    is_apart = gaps > TIE * eigenvalues[:-1] + _NOISE * eigenvalues[0] / 100
    fixed = coefficients.copy()
    for start, stop in pairwise([0, *(np.flatnonzero(is_apart) + 1), len(eigenvalues)]):
        values = at_probes[:, start:stop]
        # A probe near a zero of the whole group would let rounding decide.
        sizes = np.linalg.norm(values, axis=1)
        turn, triangle = np.linalg.qr(values[sizes >= sizes.max() / 7].T, mode="complete")
        signs = np.ones(stop - start)
        signs[np.flatnonzero(np.diagonal(triangle) < 0)] = -1
        fixed[:, start:stop] = coefficients[:, start:stop] @ turn * signs
    return fixed
