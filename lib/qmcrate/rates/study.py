"""Repeated error estimates over several sizes, and the rates that they give."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.ranges import STATISTICS
from qmcrate.estimates.intervals import rmse_estimate
from qmcrate.rates.fit import (
    MOST_TABULATED,
    NOT_MEASURABLE,
    SUMMARIES,
    Rate,
    rate_with_interval,
    resampled_errors,
    resampled_means,
    resamples,
    slope,
)

FEWEST_RESAMPLED = 10  # with fewer repetitions than this, scrambles are resampled instead
_FEWEST_FOR_MOMENTS = 24  # scrambles; with fewer, `resampled_errors` can lose digits
ROUNDING_FLOOR = 4 * 2.0**-52  # a spread between scrambles below this, relative to their size


def checked_sizes(log2_n: Any, bits: int = inputs.MAX_LOG2_N) -> tuple[int, ...]:
    """Return one or more values of log₂ n in increasing order."""
    given = log2_n if isinstance(log2_n, Iterable) and not isinstance(log2_n, str) else [log2_n]
    sizes = tuple(inputs.log2_size("log2_n", m, bits) for m in given)
    if not sizes or list(sizes) != sorted(set(sizes)):
        inputs.refuse("log2_n", list(sizes), "one or more sizes in increasing order")
    return sizes


class Errors:
    """RMSE estimates, shape (repetitions, sizes), of an integral of about the size `magnitude`."""

    def __init__(
        self, log2_n: Iterable[int], rmse: Array, magnitude: float, scrambles: int
    ) -> None:
        self.log2_n = tuple(log2_n)
        self.rmse = rmse
        self.scrambles = scrambles
        self.floor = ROUNDING_FLOOR * magnitude / math.sqrt(scrambles)
        self._bootstraps: dict[tuple[str, tuple[int, ...]], Array] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 pickled two attributes under other names, and another kind of cache."""
        renamed = {"_scrambles": "scrambles", "_floor": "floor"}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})
        self._bootstraps = {}

    @with_default_errors
    def rate(self, statistic: str = "mean", *, log2_n: Iterable[int] | None = None) -> Rate:
        """Fit the "mean", "median" or "rms" of `rmse`, over all sizes or those in `log2_n`.

        Parameters
        ----------
        statistic : {"mean", "median", "rms"}
            How the repetitions' error estimates are summarised at each size.
        log2_n : sequence of int, optional
            The sizes to fit. By default, all of them.

        Returns
        -------
        Rate
            Its interval comes from resampling the repetitions, or the scrambles if there are fewer
            than ten repetitions.

        Examples
        --------
        >>> import qmcrate as qr
        >>> study = qr.convergence(qr.Lognormal(1.0), range(8, 13), repetitions=50)
        >>> round(study.rate("median", log2_n=[8, 12]).value, 1)
        0.8
        """
        statistic = inputs.choice("statistic", statistic, STATISTICS)
        sizes = self.log2_n if log2_n is None else checked_sizes(log2_n)
        if len(sizes) < 2:
            inputs.refuse("log2_n", list(sizes), "at least two sizes, to fit a rate")
        if not set(sizes) <= set(self.log2_n):
            inputs.refuse("log2_n", list(sizes), f"among the study's sizes, {list(self.log2_n)}")
        errors = self.bootstrap(statistic, sizes)
        if np.any(errors[0] <= self.floor):
            return NOT_MEASURABLE
        rates = slope(sizes, errors)
        return rate_with_interval(rates[0], rates[1:])

    def bootstrap(self, statistic: str = "mean", sizes: Iterable[int] | None = None) -> Array:
        """Return the statistic at each size: row 0 for the data, then a row for each resample."""
        key = statistic, tuple(sizes or self.log2_n)
        if key not in self._bootstraps:
            columns = [self.log2_n.index(m) for m in key[1]]
            whole = SUMMARIES[statistic](self.rmse, axis=0)[columns]
            self._bootstraps[key] = np.vstack([whole, *self._resampled(statistic, columns)])
        return self._bootstraps[key].copy()

    def _resampled(self, statistic: str, columns: list[int]) -> Iterable[Array]:
        """Return the statistic of each resample, in batches."""
        rmse = self.rmse[:, columns]
        summary = SUMMARIES[statistic]
        if statistic == "mean" and len(rmse) <= MOST_TABULATED:
            return [resampled_means(rmse)]
        return (summary(rmse.take(rows, axis=0), axis=1) for rows in resamples(len(rmse)))


class Study(Errors):
    """The result of `convergence`, for the sizes in `log2_n`.

    Attributes
    ----------
    log2_n : tuple of int
        The sizes.
    estimates : ndarray of shape (repetitions, scrambles, sizes)
        The estimate of the mean from each scramble.
    rmse : ndarray of shape (repetitions, sizes)
        The estimated RMSE of the mean of one repetition's scrambles, as in the paper's §5.1.
    """

    def __init__(self, log2_n: Iterable[int], estimates: Array, seed: int) -> None:
        magnitude = float(np.abs(estimates).mean(axis=(0, 1)).max())
        super().__init__(log2_n, rmse_estimate(estimates), magnitude, estimates.shape[1])
        self.estimates = estimates
        self.seed = seed

    def _resampled(self, statistic: str, columns: list[int]) -> Iterable[Array]:
        if len(self.rmse) >= FEWEST_RESAMPLED:
            return super()._resampled(statistic, columns)
        estimates = self.estimates[..., columns]
        summary = SUMMARIES[statistic]
        if _FEWEST_FOR_MOMENTS <= self.scrambles <= MOST_TABULATED:
            return [summary(resampled_errors(estimates), axis=1)]
        picks = resamples(self.scrambles)
        return (summary(rmse_estimate(estimates[:, rows]), axis=0) for rows in picks)

    def __repr__(self) -> str:
        counts = f"repetitions={len(self.rmse)}, scrambles={self.scrambles}"
        return f"Study(log2_n={self.log2_n}, {counts}, seed={self.seed})"
