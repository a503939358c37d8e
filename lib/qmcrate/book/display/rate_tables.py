"""The rows of the book's tables of rates and gains."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.book.display.rows import Column, Row
from qmcrate.book.studies.cases import PLAIN, SCALED, Cases
from qmcrate.book.studies.gains import Gain, gain_of, missed_mass
from qmcrate.book.studies.paper import LAST
from qmcrate.book.studies.results import Outcomes
from qmcrate.exact.curves import exact_rate
from qmcrate.rates.fit import NOT_MEASURABLE
from qmcrate.rates.predicted import a_star, broken_assumptions

_NO_GAIN = Gain(math.nan, math.nan, math.nan, pilot_penalty=1.0)


def sigma_label(sigma: Array) -> str:
    """Return "σ = 2" or "σ = (2, 1.4, 1)"."""
    entries = [f"{value:.3g}" for value in sigma[:8]]
    if len(sigma) > 8:
        entries.append("…")
    return f"σ = {entries[0]}" if len(sigma) == 1 else f"σ = ({', '.join(entries)})"


def three_decimals(value: float | None) -> str | None:
    return None if value is None or np.isnan(value) else f"{value:.3f}"


def factor(value: float) -> str | None:
    """Write a ratio with three digits."""
    if np.isnan(value):
        return None
    if value < 99.95:
        return f"{value:#.3g}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}"


def predicted_entry(g: Any, sizes: Sequence[int]) -> str:
    """Write 1 − A* at the middle of the sizes, with a † where Theorem 1 does not apply."""
    middle = float(np.mean(sizes))
    entry = f"{1 - a_star(g.growth, middle):.3f}"
    return f"{entry}†" if broken_assumptions(g.growth, g.dim, middle) else entry


def measured_row(label: str, cases: Cases, outcomes: Outcomes, statistic: str) -> Row:
    """Return the columns of Tables 1–3 for one case, fitted on the three largest sizes."""
    g: Any = cases[label, PLAIN][0]
    proposal = cases[label, SCALED][1]
    sizes = outcomes[label, PLAIN].log2_n[LAST]
    plain = outcomes[label, PLAIN].rate(statistic, log2_n=sizes)
    sampled = outcomes[label, SCALED].rate(statistic, log2_n=sizes)
    data = {
        "case": label,
        "rate": plain,
        "exact_rate": exact_rate(g, sizes),
        "predicted_rate": 1 - a_star(g.growth, np.mean(sizes)),
        "rate_with_is": sampled,
        "exact_rate_with_is": exact_rate(g, sizes, proposal),
        "loss_per_norm": (1 - plain.value) / g.growth,
    }
    columns: dict[str, Column] = {
        "case": "case",
        "rate γ": "{rate:.2f}",
        "exact": "{exact_rate:.3f}",
        "predicted": lambda _: predicted_entry(g, sizes),
        "rate with IS": "{rate_with_is:.2f}",
        "exact, IS": "{exact_rate_with_is:.3f}",
        "(1 − γ)/‖σ‖": "{loss_per_norm:.3f}",
    }
    return Row(data, columns)


def _gain_entry(row: Mapping[str, Any]) -> str | None:
    gain = row["gain"]
    if math.isnan(gain.value):
        return None
    return f"{factor(gain.value)} [{factor(gain.low)}, {factor(gain.high)}]"


_OF_A_METHOD: dict[str, Column] = {
    "method": "method",
    "rate": lambda row: None if row["missed_mass"] else f"{row['rate']:.2f}",
    "RMSE": lambda row: "missed mass" if row["missed_mass"] else f"{row['rmse']:.1e}",
    "gain": _gain_entry,
    "at equal cost": lambda row: factor(row["gain_at_equal_cost"]),
}


def importance_rows(outcomes: Outcomes, log2_pilot: int) -> Iterator[Row]:
    """Yield each method's rate, error and gain. A label is (s, σ, method) or just (method,)."""
    for label, errors in outcomes.items():
        *setting, method = label
        has_missed = missed_mass(outcomes, label)
        gain = gain_of(outcomes, label, log2_pilot) or _NO_GAIN
        data = dict(zip(("s", "sigma"), setting, strict=False)) | {
            "method": method,
            "rate": NOT_MEASURABLE if has_missed else errors.rate(),
            "rmse": errors.rmse[:, -1].mean(),
            "missed_mass": has_missed,
            "gain": gain,
            "gain_at_equal_cost": gain.at_equal_cost,
        }
        yield Row(data, {"s": "s", "σ": "sigma", **_OF_A_METHOD} if setting else _OF_A_METHOD)


def gain_rows(outcomes: Outcomes) -> Iterator[Row]:
    """Yield the same rows at equal n, with no account of the pilot."""
    for row in importance_rows(outcomes, log2_pilot=0):
        del row["at equal cost"], row.data["gain_at_equal_cost"]
        yield row


def error_rows(outcomes: Outcomes, names: Sequence[str] = ("method",)) -> Iterator[dict[str, Any]]:
    """Yield each case's mean error estimate at each size. `names` are those of a label's parts."""
    for label, errors in outcomes.items():
        case = dict(zip(names, label, strict=True))
        for log2_n, rmse in zip(errors.log2_n, errors.rmse.mean(axis=0), strict=True):
            yield case | {"n": 2**log2_n, "rmse": rmse}
