"""Choosing a proposal's parameters for the least second moment."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.integrands.target import Target, checked_target
from qmcrate.proposals.pilot import LOG2_PILOT, run_pilot
from qmcrate.proposals.product import ProductProposal, lognormal_rule

_STEP = 1e-6


def log_sum(log_terms: Array) -> tuple[float, Array]:
    """Return the logarithm of a sum, and each term's share of it, from the terms' logarithms."""
    largest = log_terms.max()
    terms = np.exp(log_terms - largest)
    return float(largest + np.log(terms.sum())), terms / terms.sum()


def minimiser(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    low: float | None = None,
    high: float | None = None,
    *,
    tolerance: float = 1e-9,
) -> Array:
    """Minimise a function that returns its value and its gradient, within bounds."""
    options = {"ftol": max(tolerance**2, 1e-15), "gtol": tolerance, "maxiter": 1000}
    bounds = [(low, high)] * len(start)
    with single_threaded_blas():
        return minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x


@dataclass(frozen=True, eq=False, repr=False)
class TunedProposal(ProductProposal):
    """A family with one parameter for each coordinate."""

    @classmethod
    @with_default_errors
    def tuned(cls, g: Target, *, log2_pilot: int = LOG2_PILOT, seed: int = 0) -> Self:
        """Return the member of least second moment: exactly for `Lognormal`, else by a pilot.

        Parameters
        ----------
        g : Integrand
            The function, with one output.
        log2_pilot : int
            The pilot sample has 2^log2_pilot points.
        seed : int
            Decides the pilot's points. No main run uses these, so it may have the same seed.

        Returns
        -------
        proposal
            The member of this family under which the weighted g has the smallest variance.

        Examples
        --------
        >>> import qmcrate as qr
        >>> qr.ScaledNormal.tuned(qr.Lognormal(1.0)).alpha.round(2)
        array([1.51])
        """
        sigma = checked_target(g).log_slope
        if sigma is not None:
            return cls.for_lognormal(sigma)
        pilot = run_pilot(g, log2_pilot, seed)
        return cls.fitted(pilot.y, 2 * pilot.log_size)

    @classmethod
    def for_lognormal(cls, sigma: Array) -> Self:
        """Return the best member for exp(σ·y), with a quadrature rule in the place of a pilot."""
        rules = map(lognormal_rule, sigma)
        return cls._of(np.concatenate([cls._best(y[:, None], terms) for y, terms in rules]))

    @classmethod
    def fitted(cls, y: Array, log_terms: Array) -> Self:
        """Return the member that minimises Σ_i exp(log_terms_i) w(y_i)."""
        return cls._of(cls._best(y, log_terms))

    @classmethod
    def _of(cls, parameter: Array) -> Self:
        constructor: Callable[[Array], Self] = cls  # every family takes one argument
        return constructor(parameter)

    @classmethod
    @abstractmethod
    def _best(cls, y: Array, log_terms: Array) -> Array: ...

    @classmethod
    def _best_between(cls, low: float, high: float, y: Array, log_terms: Array) -> Array:
        """Find `_best` from `log_weights` alone: one difference gives every partial derivative."""

        def objective(logs: Array) -> tuple[float, Array]:
            here, moved = (
                cls._of(np.minimum(np.exp(logs - h), high)).log_weights(y) for h in (0, _STEP)
            )
            total, shares = log_sum(log_terms + here.sum(axis=1))
            return total, shares @ (here - moved) / _STEP

        ends = np.log([low, high])
        start = np.full(y.shape[1], ends.mean())
        return np.clip(np.exp(minimiser(objective, start, *ends, tolerance=1e-5)), low, high)
