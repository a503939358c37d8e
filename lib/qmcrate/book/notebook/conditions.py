"""The conditions on which a conclusion rests. Each can say why it fails."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Condition(NamedTuple):
    failure: str  # a sentence, which is empty if the condition holds

    def __bool__(self) -> bool:
        return not self.failure


def need(
    what: str, value: Any, *, above: float | None = None, below: float | None = None
) -> Condition:
    """Require a number, or each of several, to lie strictly between limits.

    With no limit, `what` is a statement, and `value` says whether it is true.

    >>> need("the gain", [1.4, 0.8], above=1).failure
    'The gain is as low as 0.8, and would have to be above 1.'
    >>> need("the rate rises", False).failure
    'It is not true that the rate rises.'
    """
    if above is None and below is None:
        return Condition("" if np.all(value) else f"It is not true that {what}.")
    subject = what[0].upper() + what[1:]
    values = np.asarray(value, float)
    limits = [limit for limit in (above, below) if limit is not None]
    if not values.size or np.isnan(values).any() or np.isnan(limits).any():
        return Condition(f"{subject} cannot be measured in this run.")
    if above is not None and values.min() <= above:
        found = _written(values.min(), above, "as low as " if values.size > 1 else "")
        return Condition(f"{subject} is {found}, and would have to be above {_written(above)}.")
    if below is not None and values.max() >= below:
        found = _written(values.max(), below, "as high as " if values.size > 1 else "")
        return Condition(f"{subject} is {found}, and would have to be below {_written(below)}.")
    return Condition("")


def _written(value: float, limit: float = math.nan, before: str = "") -> str:
    """Give three digits, or six if that would hide the difference from a limit."""
    digits = 6 if f"{value:.3g}" == f"{limit:.3g}" or 1e3 <= abs(value) < 1e6 else 3
    return f"{before}{value:,.{digits}g}".replace("-", "−").replace("e−", "e-")


def failures(holds: Any) -> list[str]:
    """Return what fails of a list of conditions, of a single one, or of a plain truth value."""
    conditions: Iterable[Any] = holds if isinstance(holds, list) else [holds]
    unexplained = "Its condition is false."
    return [getattr(each, "failure", unexplained) for each in conditions if not each]
