"""One run for each level, and the share of the points that each gets.

Run k estimates the mean of Σ_j F_kj g_j. F is lower triangular with a unit diagonal, so F⁻¹ turns
the runs' values into the levels' means, and their independent errors into those of the means.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from qmcrate.automatic.corrections import Combination, fitted_factors, raced, started
from qmcrate.automatic.main_run import EXTRA_DOUBLINGS, HOPELESS, doubts_from_tuning
from qmcrate.automatic.race import Race, Tolerance
from qmcrate.automatic.run import Run
from qmcrate.base.inputs import Array
from qmcrate.base.workers import announce
from qmcrate.estimates.doubts import NO_MEAN, doubts_about
from qmcrate.proposals.metered import Metered
from qmcrate.proposals.padded import padded

_FAIR_HEARING = 2**13  # points; in fewer, a correction may look empty or heavy-tailed by chance


class Ladder:
    """It starts from the first level's run. Row k of `shares`, which is F⁻¹, gives level k."""

    def __init__(self, levels: Sequence[Metered], run: Run, race: Race, budget: int) -> None:
        self._levels, self.runs, self.races = levels, [run], [race]
        self._factors, seed = np.eye(len(levels)), race.survey.seed
        allowed = race.tolerance(run.value)
        for k in range(1, len(levels)):
            proposal = padded(run.proposal, levels[0].dim, levels[k].dim)
            self._factors[k] = fitted_factors(levels, k, proposal, seed)
            correction = Combination(levels, self._factors[k])
            self.races.append(raced(correction, proposal, race, allowed, budget // len(levels)))
            self.runs.append(started(k, self.races[k]))
        self.shares: Array = solve_triangular(self._factors, np.eye(len(levels)), lower=True)

    def _widths(self) -> Array:
        """Return two rows: each run's own half-width, and the mass that it has not seen."""
        pairs = zip(self.runs, self.races, strict=True)
        return np.array([(run.half_width(), race.survey.unseen(run)) for run, race in pairs]).T

    def estimate(self, shares: Array) -> tuple[float, float]:
        """Return a combination of the runs' values, and its half-width."""
        spreads, unseen = np.abs(shares) * self._widths()
        # The first baseline was taken out of every level, and is for the caller to add.
        offsets = np.array([0.0] + [race.baseline for race in self.races[1:]])
        value = shares @ ([run.value for run in self.runs] + offsets)
        return float(value), math.hypot(*spreads) + float(unseen.sum())

    def refine(self, tolerance: Tolerance, costs: Array, budget: int) -> None:
        """Double the run with the most variance for its cost, until the tolerance is met."""
        used, extra = self._factors != 0, np.zeros(len(costs))
        while True:
            value, error = self.estimate(self.shares[-1])
            widths = self._widths().sum(axis=0)
            parts = np.abs(self.shares[-1]) * widths
            points = np.array([run.evaluations for run in self.runs])
            left = budget - sum(g.evaluations for g in self._levels)
            open_ = points * used.sum(axis=1) <= left
            open_ &= [
                r.evaluations < HOPELESS or r.extremes.tail_index < NO_MEAN for r in self.runs
            ]
            if met := error <= tolerance(value):
                open_ &= [bool(self._own_doubts(k)) for k in range(len(self.runs))]
                open_ &= (extra < EXTRA_DOUBLINGS) | (points < _FAIR_HEARING)
            else:  # no use in refining rounding, or what hides behind a run that cannot go on
                open_ &= widths > [2 * run.extremes.rounding for run in self.runs]
                open_ &= parts > error / (8 * len(parts))
            if not open_.any():
                return
            gains = (parts / (error or 1.0)) ** 2 / (points * (used @ costs))
            k = int(np.argmax(np.where(open_, gains, -1)))
            extra[k] += met
            announce(self.runs[k].seconds_per_point * points[k])
            self.runs[k].double(self.races[k].workers)

    def _own_doubts(self, k: int) -> list[str]:
        values, baseline = self.runs[k].extremes, self.races[k].baseline
        if k and not values.hits:
            return [
                f"It was {baseline:g} at every point. The levels may differ where no point reached."
            ]
        return doubts_about(values, baseline)

    def doubts(self) -> list[str]:
        doubts = []
        for k, (run, race) in enumerate(zip(self.runs, self.races, strict=True)):
            own = self._own_doubts(k)
            own += doubts_from_tuning(run, race, run.half_width() + race.survey.unseen(run))
            where = f"the correction from levels[{k - 1}] to levels[{k}]" if k else "levels[0]"
            doubts += [f"In {where}: {doubt}" for doubt in own]
        return doubts

    def bias(self) -> float | None:
        """Return minus the sum of the steps to come, if each is the same multiple of the last."""
        steps = [self.estimate(row) for row in np.diff(self.shares[-3:], axis=0)]
        if len(steps) < 2 or any(abs(step) <= 2 * error for step, error in steps):
            return None
        (before, before_error), (last, last_error) = steps
        shrinking = abs(last) + last_error < abs(before) - before_error
        return last * (last / (last - before)) if shrinking else None
