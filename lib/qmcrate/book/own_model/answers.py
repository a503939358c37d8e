"""The words and the table in which a chapter gives the result of `expectation`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from qmcrate.automatic.answer import Answer
from qmcrate.book.display.rows import Column, Row

TWO_DIGITS = 5e-3  # the relative half-width that is at most half a unit in the second digit
_MOST_ZEROS = 15


def in_digits(value: float, error: float) -> str:
    """Write a value down to its error's second digit, with no exponent unless it is extreme.

    >>> in_digits(0.00466446, 2.1e-6), in_digits(29809.6, 310.0), in_digits(2.8e-77, 1e-78)
    ('0.0046645', '29,810', '2.80e-77')
    >>> in_digits(1.0, 3e-35)
    '1.00000000000000000'
    """
    if not 0 < error < math.inf:
        error = abs(value) / 100 or 10.0
    error = max(error, math.ulp(value))  # further digits would be noise, and too many for Decimal
    rounded = Decimal(value).quantize(Decimal(1).scaleb(Decimal(f"{error:.1e}").adjusted() - 1))
    extreme = abs(Decimal(max(abs(value), error)).adjusted()) > _MOST_ZEROS
    return f"{rounded:e}" if extreme else f"{rounded:z,f}"


def half_width(answer: Answer) -> float:
    return answer.interval[1] - answer.value


def with_margin(answer: Answer) -> str:
    """Write the value with the half-width of its interval."""
    error = half_width(answer)
    return f"{in_digits(answer.value, error)} ± {in_digits(error, error)}"


def headline(answer: Answer, name: str, quantity: str = "mean") -> str:
    """Give the answer in a sentence."""
    subject = f"The {quantity} of {name}"
    if not math.isfinite(answer.value):
        return f"{subject} could not be found."
    if not math.isfinite(half_width(answer)):
        value = in_digits(answer.value, math.inf)
        return f"{subject} could not be found. The points averaged {value}."
    if answer.doubts:
        return f"{subject} is in doubt. The best estimate is {with_margin(answer)}."
    return f"{subject} is {with_margin(answer)}, with 95% confidence."


def targets(answer: Answer, target_error: float, wants_digits: bool = True) -> str:
    """Say whether the error and the two significant digits were reached."""
    error = half_width(answer)
    target = f"the target error of {target_error:g}"
    lacks_digits = wants_digits and not error <= TWO_DIGITS * abs(answer.value)
    if not error <= target_error:
        return f"It could not meet {target}."
    if lacks_digits:
        return f"Its interval is within {target}, but it could not give two significant digits."
    if answer.doubts:
        return f"Its interval is within {target}, but may not hold."
    return f"It meets {target}."


def summary(
    outputs: Sequence[Answer], name: str, quantity: str, target_error: float, is_log: bool
) -> list[str]:
    """Return a headline and further paragraphs about the answers for a function's outputs."""
    doubts = dict.fromkeys(f"Doubt: {doubt}" for answer in outputs for doubt in answer.doubts)
    if len(outputs) == 1:
        reached = targets(outputs[0], target_error, wants_digits=not is_log)
        return [headline(outputs[0], name, quantity), reached, *doubts]

    paragraphs = [
        f"{headline(answer, f'output {index}', quantity)} "
        f"{targets(answer, target_error, wants_digits=not is_log)}"
        for index, answer in enumerate(outputs)
    ]
    return [f"{name} has {len(outputs):,} outputs.", *paragraphs, *doubts]


def trial_rows(answer: Answer) -> Iterator[Row]:
    columns: dict[str, Column] = {
        "method": "method",
        "points": "points",
        "estimate": _estimate_entry,
        "±": "{error:.1e}",
        "outcome": "outcome",
    }
    for trial in answer.trials:
        names = "method", "points", "estimate", "error", "outcome"
        yield Row(dict(zip(names, trial, strict=True)), columns)


def _estimate_entry(row: Mapping[str, Any]) -> str | None:
    if row["estimate"] is None or row["error"] is None:
        return None
    return in_digits(row["estimate"], row["error"])
