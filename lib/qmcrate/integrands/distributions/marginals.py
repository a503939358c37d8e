"""One view of SciPy's two interfaces to a distribution of one variable."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from qmcrate.base.inputs import Array

LOWER = -1
UPPER = 1

Family = stats.rv_continuous | stats.rv_discrete

# One value of these densities takes milliseconds, and a table needs thousands.
_SLOW_DENSITIES = ("ksone", "kstwo", "levy_stable", "studentized_range")
_CDFS_BY_QUADRATURE = ("genhyperbolic", "geninvgauss", "levy_stable", "studentized_range")


class Methods(NamedTuple):
    """The names of a distribution's quantile function and tail probability, on each side."""

    quantile: dict[int, str]
    probability: dict[int, str]


_CLASSIC = Methods({LOWER: "ppf", UPPER: "isf"}, {LOWER: "cdf", UPPER: "sf"})
_NEW_STYLE = Methods({LOWER: "icdf", UPPER: "iccdf"}, {LOWER: "cdf", UPPER: "ccdf"})


def methods_of(distribution: Any) -> Methods | None:
    """Return the interface that the distribution follows, if it has quantiles at all."""
    for methods in _CLASSIC, _NEW_STYLE:
        if all(hasattr(distribution, name) for name in methods.quantile.values()):
            return methods
    return None


def scipy_quantile(distribution: Any, side: int, probability: Array, *shapes: Any) -> Array:
    """Return SciPy's own quantile, with this probability in the tail on this side.

    A NaN marks a quantile that is not wanted, and gives a NaN. SciPy must not see it: beside one,
    `norminvgauss` computes a single quantile and repeats it for all the others.
    """
    wanted = ~np.isnan(probability)
    if wanted.all() or methods_of(distribution) is _NEW_STYLE:
        return _every_quantile(distribution, side, probability, *shapes)
    if is_frozen(distribution):
        parameters = [*distribution.args, *distribution.kwds.values()]
    else:
        parameters = list(shapes)
    if any(np.ndim(parameter) for parameter in parameters):  # they need the columns as they are
        filled = np.where(wanted, probability, 0.5)
        return np.where(wanted, _every_quantile(distribution, side, filled, *shapes), np.nan)
    x = np.full(probability.shape, np.nan)
    if wanted.any():
        x[wanted] = _every_quantile(distribution, side, probability[wanted], *shapes)
    return x


def _every_quantile(distribution: Any, side: int, probability: Array, *shapes: Any) -> Array:
    methods = methods_of(distribution)
    assert methods is not None
    try:
        x = getattr(distribution, methods.quantile[side])(probability, *shapes)
    except TypeError:
        if methods is not _NEW_STYLE:
            raise
        # With a formula for one side only, SciPy 1.17 uses it for both, but raises below 1e-8.
        x = getattr(distribution, methods.quantile[-side])(1 - probability)
    return np.asarray(x, dtype=float)


def is_frozen(distribution: Any) -> bool:
    """Tell whether this is a classic family with its parameters, such as `stats.gamma(2)`."""
    return isinstance(getattr(distribution, "dist", None), Family)


def shape_names(family: Any) -> list[str]:
    """Return the names of a classic family's parameters, other than loc and scale."""
    return (family.shapes or "").replace(",", " ").split()


@dataclass(frozen=True)
class Marginal:
    """The variable loc + scale · Z, where Z has the distribution `standard` with these shapes.

    The tails are found for Z, so that a large loc does not round them away. A parameter may have
    one value for each coordinate.
    """

    standard: Any
    methods: Methods
    shapes: tuple[Any, ...] = ()
    loc: Any = 0.0
    scale: Any = 1.0

    @classmethod
    def of(cls, distribution: Any) -> "Marginal":
        """Take loc and scale out of a distribution, where its interface allows that."""
        methods = methods_of(distribution)
        assert methods is not None
        if not is_frozen(distribution):
            return cls(distribution, methods)
        names = shape_names(distribution.dist)
        given = dict(zip([*names, "loc", "scale"], distribution.args, strict=False))
        given.update(distribution.kwds)
        shapes = tuple(given[name] for name in names)
        loc = np.asarray(given.get("loc", 0.0))
        scale = np.asarray(given.get("scale", 1.0))
        return cls(distribution.dist, methods, shapes, loc, scale)

    @property
    def family_name(self) -> str:
        return self.standard.name if isinstance(self.standard, Family) else ""

    @property
    def is_discrete(self) -> bool:
        # SciPy does not export the base class of its new-style discrete distributions.
        bases = {base.__name__ for base in type(self.standard).__mro__}
        return "rv_discrete" in bases or "DiscreteDistribution" in bases

    @property
    def has_slow_density(self) -> bool:
        return self.family_name in _SLOW_DENSITIES

    @property
    def has_numerical_cdf(self) -> bool:
        """Whether SciPy gets each probability by quadrature, or by a sum from the lower end."""
        return self._inherits("_cdf") or self.family_name in _CDFS_BY_QUADRATURE

    @property
    def has_numerical_quantiles(self) -> bool:
        """Whether SciPy gets each quantile from a root finder."""
        return self._inherits("_ppf") or self.has_slow_density

    def _inherits(self, method: str) -> bool:
        defaults = getattr(stats.rv_continuous, method), getattr(stats.rv_discrete, method)
        return getattr(type(self.standard), method, None) in defaults


@dataclass(frozen=True)
class Tail:
    """One tail of a marginal, seen as the upper tail of T = side · Z.

    Arguments and results have one column for each set of shapes. A value that SciPy cannot
    compute is NaN.
    """

    marginal: Marginal
    side: int

    def quantile(self, probability: Array) -> Array:
        """Return the t with P(T > t) = probability."""
        function = partial(scipy_quantile, self.marginal.standard, self.side)
        return self.side * self._evaluate(function, probability)

    def probability(self, t: Array) -> Array:
        """Return P(T > t), for a continuous variable."""
        name = self.marginal.methods.probability[self.side]
        return self._evaluate(getattr(self.marginal.standard, name, None), self.side * t)

    def log_density(self, t: Array) -> Array:
        """Return the logarithm of the density of T, or of its mass function."""
        name = "logpmf" if self.marginal.is_discrete else "logpdf"
        return self._evaluate(getattr(self.marginal.standard, name, None), self.side * t)

    def end(self) -> Array:
        """Return the upper end of the support of T, which may be infinite."""
        marginal = self.marginal
        if marginal.family_name == "vonmises":  # SciPy repeats its density along the whole line
            return np.array([[np.pi]])
        if marginal.family_name == "pearson3":  # SciPy omits the end of its short tail
            skew = self.side * np.reshape(marginal.shapes, (1, -1))
            return np.where(skew < 0, -2 / skew, np.inf)
        if not hasattr(marginal.standard, "support"):
            return np.array([[np.inf]])
        lowest, highest = marginal.standard.support(*marginal.shapes)
        end = highest if self.side == UPPER else lowest
        return self.side * np.atleast_2d(end).astype(float)

    def narrowed_to(self, column: int, columns: int) -> "Tail":
        """Keep only one column's shapes, where SciPy lets us. This saves work, and no more."""
        marginal = self.marginal
        if marginal.family_name == "poisson_binom":  # its one shape is a vector
            return self
        shapes = tuple(np.broadcast_to(np.ravel(s), columns)[column] for s in marginal.shapes)
        return replace(self, marginal=replace(marginal, shapes=shapes))

    def _evaluate(self, function: Callable[..., Any] | None, x: Array) -> Array:
        if function is None:
            return np.full(x.shape, np.nan)
        try:
            return np.asarray(function(x, *self.marginal.shapes), dtype=float)
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            if len(x) == 1:
                return np.full(x.shape, np.nan)
        # One bad argument spoils the whole call. The rows go outwards, so keep those before it.
        half = len(x) // 2
        inner = self._evaluate(function, x[:half])
        outer: Array
        if np.isnan(inner[-1]).all():
            outer = np.full(x[half:].shape, np.nan)
        else:
            outer = self._evaluate(function, x[half:])
        columns = max(inner.shape[1], outer.shape[1])
        return np.vstack([np.broadcast_to(part, (len(part), columns)) for part in (inner, outer)])
