"""The rows of the book's tables of rates and gains."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.rates.convergence import student_interval
from qmcrate.rates.exact import exact_rate
from qmcrate.rates.fit import Rate, slope
from qmcrate.rates.predicted import a_star, broken_assumptions
from qmcrate.rates.study import Errors, Study
from qmcrate.report.claims.lognormal import entry_claims
from qmcrate.report.claims.lognormal import top_share as top_share
from qmcrate.report.verdict_tables import MARKS
from qmcrate.studies.cases import PLAIN, SCALED, Cases, Label
from qmcrate.studies.paper import LAST, TableRow
from qmcrate.studies.results import Outcomes

Row = dict[str, Any]
_CLEARLY = 3  # standard errors, on each of two estimates


def _digits(value: float | None) -> str | None:
    return None if value is None or np.isnan(value) else f"{value:.3f}"


def factor(value: float) -> str | None:
    """Write a ratio with three digits."""
    if np.isnan(value):
        return None
    return f"{value:#.3g}" if value < 99.95 else f"{float(f'{value:.3g}'):,.0f}"


def _predicted(g: Any, sizes: tuple[int, ...]) -> str:
    middle = float(np.mean(sizes))
    outside = bool(broken_assumptions(g.growth, g.dim, middle))
    return f"{1 - a_star(g.growth, middle):.3f}" + "†" * outside


def measured(label: str, cases: Cases, outcomes: Outcomes, statistic: str) -> Row:
    """Return the columns of Tables 1–3 for one case, fitted on the three largest sizes."""
    g: Any = cases[label, PLAIN][0]
    sizes = outcomes[label, PLAIN].log2_n[LAST]
    plain, sampled = (outcomes[label, m].rate(statistic, log2_n=sizes) for m in (PLAIN, SCALED))
    return {
        "case": label,
        "rate γ": f"{plain:.2f}",
        "exact": _digits(exact_rate(g, sizes)),
        "predicted": _predicted(g, sizes),
        "rate with IS": f"{sampled:.2f}",
        "exact, IS": _digits(exact_rate(g, sizes, cases[label, SCALED][1])),
        "(1 − γ)/‖σ‖": _digits((1 - plain.value) / g.growth),
    }


def compared(row: TableRow, cases: Cases, outcomes: Outcomes) -> Iterator[Row]:
    """Yield one row of the paper's table in its own columns, and then ours under it."""
    sizes, norm = outcomes[row.label, PLAIN].log2_n[LAST], row.g.growth
    plain, sampled = (outcomes[row.label, m].rate(log2_n=sizes) for m in (PLAIN, SCALED))
    exact, exact_is = (exact_rate(row.g, sizes, cases[row.label, m][1]) for m in (PLAIN, SCALED))
    marks = [MARKS[claim.verdict].symbol for claim in entry_claims(row, outcomes)]
    lines: dict[str, Any] = {
        "paper": map(_digits, (row.plain, row.sampled, row.ratio)),
        "ours": (
            f"{plain} {marks[0]}",
            f"{sampled} {marks[1]}",
            _digits((1 - plain.value) / norm),
        ),
        "exact": map(_digits, (exact, exact_is, exact and (1 - exact) / norm)),
        "1 − A*": (_predicted(row.g, sizes), None, _digits(a_star(1, np.mean(sizes)))),
    }
    for source, entries in lines.items():
        columns = zip(("rate γ", "rate with IS", "(1 − γ)/‖σ‖"), entries, strict=True)
        yield {"case": row.label * (source == "paper"), "source": source} | dict(columns)


def batch_rates(errors: Errors, batches: int) -> Array:
    """Return the rate at the three largest sizes in each of several disjoint parts of a run."""
    parts = np.array_split(errors.rmse[:, LAST], min(batches, len(errors.rmse)))
    return slope(errors.log2_n[LAST], [part.mean(axis=0) for part in parts])


def rates_by_alpha(row: TableRow, outcomes: Outcomes) -> dict[float, Rate]:
    """Return a row's rate with IS at each α, from cases labelled (σ, α)."""
    return {
        alpha: errors.rate(log2_n=errors.log2_n[LAST])
        for (sigma, alpha), errors in outcomes.items()
        if sigma == row.g.growth
    }


def closest_alphas(rows: list[TableRow], outcomes: Outcomes) -> str:
    """Say which scale on the grid comes closest to each printed rate."""
    sentences = []
    for row in rows:
        rates = rates_by_alpha(row, outcomes)
        alpha = min((abs(rate.value - row.sampled), alpha) for alpha, rate in rates.items())[1]
        rate = rates[alpha]
        side = "holds" if rate.low <= row.sampled <= rate.high else "leaves out"
        sentences.append(
            f"For {row.label}, the closest is α = {alpha:g}, with {rate:.2f}, which {side} the "
            f"printed {row.sampled:.3f}."
        )
    return " ".join(sentences)


def _last_estimates(errors: Errors) -> Array:
    return errors.estimates[..., -1].ravel() if isinstance(errors, Study) else np.zeros(2)


def missed_mass(outcomes: Outcomes, label: Label) -> bool:
    """Return whether another method's estimate is clearly further from 0.

    An unbiased estimate is easily far too small and rarely far too large. One that missed the mass
    has a small spread for that very reason.
    """
    own = student_interval(_last_estimates(outcomes[label]))
    reach = abs(own.value) * (1 + 1e-9) + _CLEARLY * own.standard_error
    for rival, errors in outcomes.items():
        values = _last_estimates(errors)
        if rival[:-1] == label[:-1] and values.any():
            other = student_interval(values)
            least = abs(other.value) - _CLEARLY * other.standard_error
            if values.min() >= 0 or values.max() <= 0:  # Markov's inequality holds for any tails
                least = max(least, abs(other.value) / 100)
            if least > reach:
                return True
    return False


def _pilot_penalty(rate: Rate, main_evaluations: int, pilot_evaluations: int) -> float:
    """Return the factor by which an error rises when the pilot is paid for out of the main run."""
    gamma = max(rate.value, 0.0) if rate.measurable else 0.0
    return (1 + pilot_evaluations / main_evaluations) ** gamma


def _gains(outcomes: Outcomes, label: Label, log2_pilot: int) -> tuple[Array, float] | None:
    """Return the gain with its 95% interval, and the factor that the pilot's cost takes off."""
    baseline = *label[:-1], PLAIN
    if label == baseline or missed_mass(outcomes, label) or missed_mass(outcomes, baseline):
        return None
    plain, errors = outcomes[baseline], outcomes[label]
    above, below = plain.bootstrap()[:, -1], errors.bootstrap()[:, -1]
    if above[0] <= plain.floor:
        return None
    ratios = np.maximum(above, plain.floor) / np.maximum(below, errors.floor)
    main = plain.scrambles * 2 ** plain.log2_n[-1]
    interval = np.append(ratios[0], np.quantile(ratios[1:], [0.025, 0.975]))
    return interval, _pilot_penalty(plain.rate(), main, 2**log2_pilot)


def importance(outcomes: Outcomes, log2_pilot: int) -> Iterator[Row]:
    """Yield each method's rate, error and gain. A label is (s, σ, method) or just (method,)."""
    for label, errors in outcomes.items():
        gain, missed = _gains(outcomes, label, log2_pilot), missed_mass(outcomes, label)
        yield dict(zip(("s", "σ"), label[:-1], strict=False)) | {
            "method": label[-1],
            "rate": None if missed else f"{errors.rate():.2f}",
            "RMSE": "missed mass" if missed else f"{errors.rmse[:, -1].mean():.1e}",
            "gain": gain and "{} [{}, {}]".format(*map(factor, gain[0])),
            "at equal cost": gain and factor(gain[0][0] / gain[1]),
        }


def gains(outcomes: Outcomes) -> Iterator[Row]:
    """Yield the rows of `importance` at equal n, with no account of the pilot."""
    for row in importance(outcomes, 0):
        yield {name: entry for name, entry in row.items() if name != "at equal cost"}


def recommended(outcomes: Outcomes, log2_pilot: int) -> str:
    """Return the method with the largest gain at equal cost, if its interval is above 1.

    Only release 1's `your_integrand`, which readers may have downloaded, calls this.
    """
    if missed_mass(outcomes, (PLAIN,)):
        found = (label for label in outcomes if not missed_mass(outcomes, label))
        return min(found, key=lambda label: outcomes[label].rmse[:, -1].mean())[-1]
    clear = {PLAIN: 1.0}
    for label in outcomes:
        if (gain := _gains(outcomes, label, log2_pilot)) and gain[0][1] > gain[1]:
            clear[label[-1]] = gain[0][0] / gain[1]
    return max(clear, key=clear.__getitem__)
