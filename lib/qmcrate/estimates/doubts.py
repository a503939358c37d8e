"""Reasons to distrust an interval that can be read from the values behind it."""

import warnings
from collections.abc import Iterable

import numpy as np

from qmcrate.estimates.extremes import Extremes

_FEWEST_HITS = 10
NO_VARIANCE, NO_MEAN = 0.5, 0.9  # tail indices; no mean begins at 1, which an estimate may miss
_UNDERFLOW = np.finfo(float).tiny / np.finfo(float).eps
_SCALE_UP = "multiply the function by a large constant, inside its exponential"


class AccuracyWarning(UserWarning):
    """An answer may be further from the truth than its interval says."""


def too_few_hits(values: Extremes) -> bool:
    return values.hits < min(_FEWEST_HITS, values.count / 8)


def doubts_about(values: Extremes, baseline: float = 0.0) -> list[str]:
    """Return a sentence for each test that the weighted values fail, less their baseline."""
    if baseline and not values.hits:
        return []  # the function may well be constant, which only a look far out can tell
    if not values.hits:
        return [
            f"No mass was seen: every value was 0. The mean may be 0, or lie in "
            f"an event that no point reached. If the values underflow, {_SCALE_UP}."
        ]
    if values.largest[-1] < _UNDERFLOW and not baseline:
        return [f"The values are so small that underflow costs them digits: {_SCALE_UP}."]
    if too_few_hits(values):
        return [
            f"Little mass was seen: only {values.hits} of {values.count:,} values were not "
            f"{baseline:g}, too few for an interval."
        ]
    index = values.tail_index
    if index < NO_VARIANCE:
        return []
    if index < NO_MEAN:
        meaning = "too heavy for the interval, which needs an index below ½"
    else:
        meaning = "so heavy that the mean lies where few points reach, or does not exist"
    return [f"The tails of the values are {meaning}. Their tail index is {index:.2f}."]


def warn(doubts: Iterable[str]) -> None:
    """Issue each doubt at the line that called the public function that calls this."""
    for doubt in doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
