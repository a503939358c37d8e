"""How a model's values make up the functions whose means are wanted.

Every such function is written as an *amplitude* times the exponential of a *log factor*, so that
one formula serves three kinds of job, and no logarithm is exponentiated before it has to be.

    job                   amplitude       log factor
    an ordinary mean      g − baseline    0
    log=True              1               log g
    a weighted mean       g − baseline    log w − log E[w]
"""

from dataclasses import dataclass, field, replace

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.estimates.baseline import less
from qmcrate.proposals.pilot import Pilot


@dataclass(frozen=True)
class Outputs:
    """The outputs are the model's columns from `first_column` on, one for each baseline."""

    baselines: Array = field(default_factory=lambda: np.zeros(1))
    are_logs: bool = False
    first_column: int = 0
    log_mean_weight: float | None = None  # in a weighted mean, whose last column is log w
    log_scale: float | None = None  # if the columns are logarithms, but g is exp(column − this)

    @property
    def count(self) -> int:
        return len(self.baselines)

    def only(self, output: int) -> "Outputs":
        baselines = self.baselines[output : output + 1]
        return replace(self, baselines=baselines, first_column=self.first_column + output)

    def parts(self, values: Array) -> tuple[Array, Array]:
        """Return the amplitudes and the log factors, which broadcast to shape (outputs, points)."""
        own = values.T[self.first_column :][: self.count]
        if self.log_scale is not None:
            with np.errstate(over="ignore"):
                own = np.exp(own - self.log_scale)
        log_factor = np.zeros((1, 1))
        if self.log_mean_weight is not None:
            log_factor = values.T[-1:] - self.log_mean_weight
        if self.are_logs:
            logs = own if self.log_mean_weight is None else own + log_factor
            return np.broadcast_to(1.0, own.shape), logs
        if self.baselines.any():
            with np.errstate(invalid="ignore"):
                own = less(own, self.baselines[:, None])
        return own, log_factor

    def log_sizes(self, values: Array) -> Array:
        """Return log |g| for each output and point. It is NaN where g is, and +∞ for overflow."""
        amplitude, log_factor = self.parts(values)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(np.abs(amplitude)) + log_factor

    def sample(self, y: Array, values: Array, log_weight: Array) -> Pilot:
        """Return a block of points as a sample of the first output."""
        log_size = self.log_sizes(values)[0]
        works = log_size < np.inf
        sign = np.where(works, np.sign(self.parts(values)[0][0]), np.nan)
        return Pilot(y, sign, np.where(works, log_size, -np.inf), log_weight, len(y))
