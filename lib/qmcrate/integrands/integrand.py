"""A function of random variables, seen as a function of standard normal vectors."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.integrands.distributions.variables import HeldTail, variables_of
from qmcrate.integrands.function import ADVICE_ON_NORMALS, CheckedFunction
from qmcrate.integrands.target import Target, one_output


class Integrand:
    """Your function, with the distribution of its inputs.

    Parameters
    ----------
    function : callable
        It takes points of shape (n, dim), and returns real values of shape (n,). With k outputs it
        returns shape (n, k). It is called from one thread at a time, unless you pass `workers` to
        the routine that calls it.
    dim : int
        The number of random inputs.
    distribution : optional
        That of the inputs, which are standard normal by default. It may be "uniform", a frozen
        `scipy.stats` distribution, a `scipy.stats.multivariate_normal`, or a list of these.
    vectorized : bool
        If false, the function takes one point, of shape (dim,), and returns one number or k.
    log : bool
        If true, the function returns the logarithm of the integrand, and −∞ where that is 0. The
        result of `expectation` or `integrate` then describes the logarithm of the mean.
    growth : float, optional
        How fast the function grows, which only `predicted_rate` uses. It is the least number for
        which the function and its mixed derivatives in y are at most a constant times
        exp(growth ‖y‖). For exp(σ·y) it is ‖σ‖.

    Notes
    -----
    The `Integrand` itself is always called with standard normal vectors y, and returns what the
    function does. A wrong shape, a masked value, a NaN or an infinity raises `ValueError`,
    except for a logarithm of −∞.

    Examples
    --------
    >>> import qmcrate as qr
    >>> g = qr.Integrand(lambda y: y[:, 0] * y[:, 1], dim=2)
    >>> g([[2.0, 3.0]])
    array([6.])
    >>> qr.Integrand(sum, dim=2, distribution="uniform", vectorized=False)([[0.0, 0.0]])
    array([1.])
    """

    log_slope: Array | None = None
    thread_safe = False
    is_smooth = False  # true only if it is known to have no jump, pole or narrow peak
    _checker = CheckedFunction
    _failure = "check it for overflow and for operations such as 0/0 or the log of a negative"
    _on_normals = f" {ADVICE_ON_NORMALS}"

    @with_default_errors
    def __init__(
        self,
        function: Callable[[Array], Any],
        dim: int,
        distribution: Any = None,
        vectorized: bool = True,
        *,
        log: bool = False,
        growth: float | None = None,
    ) -> None:
        if not callable(function):
            inputs.refuse("function", function, "callable")
        vectorized = inputs.boolean("vectorized", vectorized)
        self._is_log = inputs.boolean("log", log)
        self.dim = inputs.dimension("dim", dim)
        if growth is not None:
            self.growth = inputs.number("growth", growth)
            inputs.numbers_in("growth", growth, at_least=0)
        self._variables = None if distribution is None else variables_of(distribution, self.dim)
        self._function = self._checker(function, self.dim, vectorized, self._variables is None)

    @property
    def is_log(self) -> bool:
        return self._is_log

    def __call__(self, y: Any) -> Array:
        y = self._checked_points(y)
        values = self._function(self._inputs(y), y, find_failing_point=True)
        failed = np.argwhere(~is_usable(values, self._is_log))
        if len(failed):
            row, output = failed[0]
            raise self._not_finite(y[row], values[row], output)
        return _without_a_single_column(values)

    def unchecked(self, y: Any) -> Array:
        y = self._checked_points(y)
        values = self._function(self._inputs(y), y, find_failing_point=False)
        return _without_a_single_column(values)

    def weighted(self, y: Array, log_weight: Array) -> Array:
        """Return w g(y), the transformed integrand g_IS of §4."""
        with np.errstate(over="ignore"):
            weight = np.exp(log_weight)
            if not weight.any():
                return weight
            # Where the weight underflows, g may fail and cannot matter. Another point stands in.
            return weight * one_output(self(np.where(weight[:, None] > 0, y, y[weight.argmax()])))

    def _checked_points(self, y: Any) -> Array:
        y = np.asarray(y, dtype=float)
        if y.ndim != 2 or y.shape[1] != self.dim:
            inputs.refuse("y.shape", y.shape, f"(n, {self.dim})")
        return y

    def _inputs(self, y: Array) -> Array:
        """Return the function's own variables."""
        if self._variables is None:
            return y
        with np.errstate(all="ignore"):
            return self._variables(y)

    def _not_finite(self, y: Array, values: Array, output: int) -> ValueError:
        """Return the error for a point y at which one of the function's `values` is unusable."""
        name = "x" if self._variables else "y"
        point = np.array2string(self._inputs(y[None])[0], precision=3, threshold=8)
        which = f" in output {output}" if len(values) > 1 else ""
        message = (
            f"The integrand returned {values[output]}{which} at {name} = {point}: {self._failure}."
        )
        return ValueError(message if self._variables else message + self._on_normals)

    def __repr__(self) -> str:
        function = self._function.function
        name = getattr(function, "__name__", type(function).__name__)
        return f"Integrand({name}, dim={self.dim}{', log=True' if self._is_log else ''})"


def is_usable(values: Array, log: bool | np.ndarray) -> np.ndarray:
    """Return which values are finite, or are the logarithm of 0."""
    usable = np.isfinite(values)
    return usable if usable.all() else usable | (log & np.isneginf(values))


def _without_a_single_column(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values


class Parts(NamedTuple):
    """An integrand taken apart, so that its function alone can be sent to a worker."""

    function: CheckedFunction
    inputs: Callable[[Array], Array]  # from normal vectors y to the function's own variables
    not_finite: Callable[[Array, Array, int], ValueError]  # the error for an unusable value


def is_plain(g: Target) -> TypeGuard[Integrand]:
    """Return whether calling g is the same as calling its function on its variables."""
    return type(g).__call__ is Integrand.__call__ and type(g).unchecked is Integrand.unchecked


def parts_of(g: Target) -> Parts:
    if is_plain(g):
        return Parts(g._function, g._inputs, g._not_finite)
    # A user's own class cannot be taken apart, so it becomes the function of a plain Integrand.
    return parts_of(
        Integrand(g if type(g).unchecked is Integrand.unchecked else g.unchecked, g.dim)
    )


def inputs_of(g: Integrand, y: Array) -> Array:
    return g._inputs(y)


def held_tails_of(g: object) -> tuple[HeldTail, ...]:
    """Return the tails of g's inputs in which the quantiles cannot be computed far enough."""
    return g._variables.held_tails() if isinstance(g, Integrand) and g._variables else ()
