"""A Gaussian field on D = [−1, 1]² with Matérn covariance, as a finite sum Σ y_j ψ_j(x)."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.quadrature import gauss_panels
from qmcrate.base.ranges import BASES, ORDERS
from qmcrate.integrands.pde.domains import square
from qmcrate.integrands.pde.fourier import FourierBasis
from qmcrate.integrands.pde.karhunen_loeve import KarhunenLoeveField
from qmcrate.integrands.pde.matern import valid_spectrum
from qmcrate.integrands.pde.meyer import MeyerBasis
from qmcrate.integrands.pde.ordering import SUP_GRID

_PERIODIC_BASES: dict[str, Any] = {"fourier": FourierBasis, "meyer": MeyerBasis}
_EDGE = 1 + 1e-6  # of the square, with room for coordinates that were rounded in single precision


def grid_points(axis: Array) -> Array:
    """Return every pair of values from `axis`, shape (points, 2), with x₁ varying fastest."""
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


class _Eigenfunctions(KarhunenLoeveField):
    """The Karhunen–Loève basis of the square, with the norms that the periodic bases have too."""

    def __init__(self, nu: float, length: float, terms: int) -> None:
        super().__init__(square(2), nu, length, terms)
        self.sup_norms = np.abs(self(grid_points(SUP_GRID))).max(axis=1)
        self.l2_norms = np.sqrt(self.eigenvalues)


class MaternField:
    """The first `terms` functions ψ_j of an expansion of the Matérn covariance.

    Calling it with points x, of shape (points, 2), gives the ψ_j(x), of shape (terms, points). The
    field lives on the square D = [−1, 1]². The ψ_j are periodic, so beyond D their covariance is
    not Matérn's, and a point there draws a warning. `extended(x)` does the same without warning.

    Parameters
    ----------
    nu, length : float
        The smoothness and the correlation length.
    basis : {"meyer", "fourier", "kl"}
        Meyer wavelets, sines and cosines, or the `KarhunenLoeveField` of the square. That last one
        is not periodic and lives on D alone, so its γ is 1, and `order` and `gamma` have no effect.
        Its terms come in the order of their eigenvalues.
    terms : int
        The number of functions, which is the dimension of the integrand.
    order : {"sup", "level"}
        "sup" puts the largest sup norm on D first. "level" takes wavelets level by level, and waves
        by eigenvalue.
    gamma : float, optional
        The covariance is made periodic on [−γ, γ]². By default γ grows until no Fourier coefficient
        is negative.

    Attributes
    ----------
    sup_norms : ndarray
        The paper's b_j: the largest value of each `|ψ_j|` on D.
    l2_norms : ndarray
        The L² norm of each ψ_j on [−γ, γ]².

    Examples
    --------
    >>> import qmcrate as qr
    >>> field = qr.MaternField(nu=4.5, length=1.0, basis="meyer", terms=64)
    >>> field([[0.0, 0.0]]).shape, round(field.variance_share, 1)
    ((64, 1), 1.0)
    """

    @with_default_errors
    def __init__(
        self,
        nu: float = 4.5,
        length: float = 1.0,
        basis: str = "meyer",
        terms: int = 64,
        *,
        order: str = "sup",
        gamma: float | None = None,
    ) -> None:
        self.nu = inputs.number("nu", nu, above=0, below=1000)
        self.length = inputs.number("length", length, above=0)
        self.basis = inputs.choice("basis", basis, BASES)
        self.terms = inputs.dimension("terms", terms)
        self.order = inputs.choice("order", order, ORDERS)
        if gamma is not None:
            gamma = inputs.number("gamma", gamma, above=2)
        if self.basis == "kl":
            self.gamma = 1.0
            self._basis: Any = _Eigenfunctions(self.nu, self.length, self.terms)
        else:
            spectrum = valid_spectrum(self.nu, self.length, gamma, modes=256)
            self.gamma = spectrum.gamma
            # Over thousands of small products, BLAS's threads stall if another process is busy.
            with single_threaded_blas():
                self._basis = _PERIODIC_BASES[self.basis](spectrum, self.terms, self.order == "sup")
        self.sup_norms: Array = self._basis.sup_norms
        self.l2_norms: Array = self._basis.l2_norms

    def __call__(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        values = self.extended(x)
        outside = x[self.is_outside(x)]
        if len(outside):
            message = (
                "The field is valid only on its square [−1, 1]², and the point "
                f"{tuple(outside[0].tolist())} lies outside it. The expansion is periodic, so the "
                "covariance there is not Matérn's. Shift and scale your domain to fit in the "
                "square, and scale `length` with it."
            )
            warnings.warn(message, stacklevel=2)
        return values

    def is_outside(self, x: Array) -> np.ndarray:
        """Mark the points that do not lie in the square."""
        return (np.abs(x) > _EDGE).any(axis=1) | (x.shape[1] != 2)

    @with_default_errors
    def extended(self, x: Any) -> Array:
        """Return the ψ_j(x) anywhere in the plane, where they have the period 2γ."""
        x = np.asarray(x, dtype=float)
        if x.ndim != 2 or x.shape[1] != 2:
            inputs.refuse("x.shape", x.shape, "(points, 2)")
        inputs.within_memory("terms × points", self.terms * len(x), self.terms * len(x))
        with single_threaded_blas():
            return self._basis(x)

    @cached_property
    def term_variances(self) -> Array:
        nodes, weights = gauss_panels(np.linspace(-1, 1, 9), 6)
        return self(grid_points(nodes)) ** 2 @ np.outer(weights, weights).ravel() / 4

    @property
    def variance_share(self) -> float:
        """The mean over D of Σ ψ_j², which is 1 for the whole expansion."""
        return float(self.term_variances.sum())

    def __repr__(self) -> str:
        names = "nu", "length", "basis", "terms", "order", "gamma"
        return f"MaternField({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"
