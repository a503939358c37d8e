"""The slope of log error against log n, with a bootstrap interval."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.inputs import Array
from qmcrate.points.streams import Stream, random_words

RESAMPLES = 1000
_BLOCKS = 50  # of resamples, so that each block stays in the cache
MOST_TABULATED = 20_000  # repetitions; the matrix in `resampled_means` takes 8 kB for each


def _root_mean_square(values: Array, axis: int) -> Array:
    return np.hypot.reduce(values, axis=axis) / np.sqrt(values.shape[axis])


SUMMARIES: dict[str, Callable[..., Array]] = {
    "mean": np.mean,
    "median": np.median,
    "rms": _root_mean_square,
}


@dataclass(frozen=True)
class Rate:
    """γ in error ≈ c n^−γ, with a 95% bootstrap interval from `low` to `high`.

    Attributes
    ----------
    value : float
        The fitted γ.
    low : float
        The lower end of the interval.
    high : float
        Its upper end.
    standard_error : float
        The standard deviation of γ in the bootstrap.
    measurable : bool
        False where the error is 0 or at the rounding floor. The numbers are then NaN.
    """

    value: float
    low: float
    high: float
    standard_error: float
    measurable: bool = True

    def __format__(self, digits: str) -> str:
        if not self.measurable:
            return "not measurable"
        digits = digits or ".3f"
        return f"{self.value:{digits}} [{self.low:{digits}}, {self.high:{digits}}]"

    def __str__(self) -> str:
        return format(self)


NOT_MEASURABLE = Rate(np.nan, np.nan, np.nan, np.nan, measurable=False)


def slope(log2_n: Sequence[int], errors: Any) -> Any:
    """Return the least-squares γ in errors ≈ c n^−γ; sizes run along the last axis."""
    centred = np.asarray(log2_n) - np.mean(log2_n)
    with np.errstate(divide="ignore", invalid="ignore"):
        return -(np.log2(errors) @ centred) / (centred @ centred)


def resamples(count: int) -> Iterator[Any]:
    """Yield a bootstrap's index sets in batches.

    They depend only on `count`, so intervals repeat, and cases on shared points are paired.
    """
    batch = max(1, min(RESAMPLES, 20_000 // count))
    for start in range(0, RESAMPLES, batch):
        rows = min(batch, RESAMPLES - start)
        yield random_words(0, Stream.BOOTSTRAP, start, rows * count).reshape(rows, count) % count


@lru_cache(maxsize=4)
def _multiplicities(count: int) -> Any:
    """Return how often each resample draws each index, shape (RESAMPLES, count)."""
    rows = (row for batch in resamples(count) for row in batch)
    return np.array([np.bincount(row, minlength=count).astype(np.uint16) for row in rows])


def resampled_means(values: Array) -> Array:
    """Return the mean over the first axis for each of the `resamples`, as a matrix product."""
    blocks = np.array_split(_multiplicities(len(values)), _BLOCKS)
    with single_threaded_blas():
        return np.concatenate([block.astype(float) @ values for block in blocks]) / len(values)


def resampled_errors(estimates: Array) -> Array:
    """Return `rmse_estimate` for each of the `resamples` of the scrambles, from two moments.

    The estimates have the shape (repetitions, scrambles, sizes), and the result has (resamples,
    repetitions, sizes). With only a few scrambles, a resample may be so far from the median that
    the two moments cancel.
    """
    repetitions, scrambles, sizes = estimates.shape
    values = estimates.swapaxes(0, 1).reshape(scrambles, -1)
    deviations = values - np.quantile(values, 0.5, axis=0, method="lower")
    unit = np.ldexp(1.0, np.frexp(np.abs(deviations).max(axis=0))[1] - 1)
    deviations /= unit  # which keeps the squares in range
    variances = np.maximum(resampled_means(deviations**2) - resampled_means(deviations) ** 2, 0)
    return (unit * np.sqrt(variances / (scrambles - 1))).reshape(-1, repetitions, sizes)


def rate_with_interval(value: float, resampled: Array) -> Rate:
    """Summarise a bootstrap. A resample that repeats one scramble throughout has no slope."""
    finite = resampled[np.isfinite(resampled)]
    low, high = np.quantile(finite, [0.025, 0.975])
    return Rate(float(value), float(low), float(high), float(np.std(finite)))
