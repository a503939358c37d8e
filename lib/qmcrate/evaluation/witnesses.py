"""The saved points at which a resumed job tests that the model has not changed.

An edit may show in one output only, and only on a rare event. So each column of the values gets
witnesses of its own, from the blocks in which it varies most.
"""

import numpy as np

from qmcrate.base.inputs import Array

_BLOCKS_FOR_A_COLUMN = 7
_BLOCKS_IN_ALL = 64  # with more columns than this, each gets one block


class Witnesses:
    """Gathers rows (y, values) from the blocks that a job recalls."""

    def __init__(self, log_columns: np.ndarray) -> None:
        self.points_seen = 0
        self._log_columns = log_columns
        places = np.clip(_BLOCKS_IN_ALL // len(log_columns), 1, _BLOCKS_FOR_A_COLUMN)
        self._variations = np.full((places, len(log_columns)), -np.inf)
        self._untested: dict[tuple[int, int], Array] = {}  # by place and column

    def consider(self, y: Array, values: Array) -> None:
        self.points_seen += len(y)
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.where(self._log_columns, np.exp(values - values.max(axis=0)), values)
            sizes = np.nan_to_num(sizes)
            variations = np.abs(sizes - np.median(sizes, axis=0)).sum(axis=0)
        for column in np.flatnonzero(variations > self._variations.min(axis=0)).tolist():
            place = int(self._variations[:, column].argmin())
            self._variations[place, column] = variations[column]
            rows = _telling_rows(y, sizes[:, column])
            self._untested[place, column] = np.hstack([y[rows], values[rows]])

    def take(self) -> Array | None:
        """Return the rows that are still to be tested, if there are any."""
        tables = list(self._untested.values())
        self._untested.clear()
        return np.unique(np.vstack(tables), axis=0) if tables else None


def _telling_rows(y: Array, values: Array) -> list[int]:
    """Return a point with the smallest value and one with the largest.

    Where many points share those values, as for an event, take two that are near the edge between
    them, since another function is most likely to differ there.
    """
    lowest = np.flatnonzero(values == values.min())
    highest = np.flatnonzero(values == values.max())
    upwards = y[highest].mean(axis=0) - y[lowest].mean(axis=0)
    high = highest[np.argmin(y[highest] @ upwards)]
    if upwards @ upwards > 1:
        return [lowest[np.argmax(y[lowest] @ upwards)], high]
    # The two groups have much the same centre, so the edge is curved, or in several parts.
    return [lowest[np.argmin(np.linalg.norm(y[lowest] - y[high], axis=1))], high]
