"""The bar and the notices of a job whose size becomes known only as it goes."""

from typing import Self

from qmcrate.base.workers import announce, progress_bar
from qmcrate.proposals.metered import Metered
from qmcrate.proposals.target import Target


class Progress:
    """Wraps g as `self.g`, which counts. At least `fewest` evaluations will follow."""

    def __init__(self, g: Target, fewest: int) -> None:
        self._bar = progress_bar(fewest, "point", unit_scale=True)
        self.g = Metered(g, fewest, self._bar.update)
        self._announced = fewest

    def expect(self, more: float, seconds_per_point: float = 0.0) -> None:
        """Revise the bar, and announce the time again if the job has grown by half."""
        self._bar.total = self.g.evaluations + int(more)
        seconds = more * (seconds_per_point or self.g.seconds_per_point)
        if self._bar.total > 1.5 * self._announced and announce(seconds):
            self._announced = self._bar.total

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
