"""Rows of tables that only released chapters show."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.book.claims.catalogue import signed, span
from qmcrate.book.claims.rule import margins
from qmcrate.book.claims.tables import entry_claims
from qmcrate.book.display.rate_tables import (
    gain_rows,
    importance_rows,
    measured_row,
    predicted_entry,
    three_decimals,
)
from qmcrate.book.display.verdict_tables import MARKS
from qmcrate.book.studies.cases import PLAIN, SCALED, Cases
from qmcrate.book.studies.gains import gain_of, missed_mass
from qmcrate.book.studies.paper import LAST, TableRow
from qmcrate.book.studies.pilots import LOG2_PILOTS, pilot_shifts
from qmcrate.book.studies.results import Outcomes
from qmcrate.exact.curves import exact_rate
from qmcrate.rates.fit import Rate, slope
from qmcrate.rates.predicted import a_star
from qmcrate.rates.study import Errors

Row = dict[str, Any]

measured = measured_row
importance = importance_rows
gains = gain_rows


def compared(row: TableRow, cases: Cases, outcomes: Outcomes) -> Iterator[Row]:
    """Yield one row of the paper's table in its own columns, and then ours under it."""
    sizes = outcomes[row.label, PLAIN].log2_n[LAST]
    norm = row.g.growth
    plain, sampled = (outcomes[row.label, m].rate(log2_n=sizes) for m in (PLAIN, SCALED))
    exact, exact_is = (exact_rate(row.g, sizes, cases[row.label, m][1]) for m in (PLAIN, SCALED))
    marks = [MARKS[claim.verdict].symbol for claim in entry_claims(row, outcomes)]
    lines: dict[str, Any] = {
        "paper": map(three_decimals, (row.plain, row.sampled, row.ratio)),
        "ours": (
            f"{plain} {marks[0]}",
            f"{sampled} {marks[1]}",
            three_decimals((1 - plain.value) / norm),
        ),
        "exact": map(three_decimals, (exact, exact_is, exact and (1 - exact) / norm)),
        "1 − A*": (predicted_entry(row.g, sizes), None, three_decimals(a_star(1, np.mean(sizes)))),
    }
    for source, entries in lines.items():
        columns = zip(("rate γ", "rate with IS", "(1 − γ)/‖σ‖"), entries, strict=True)
        yield {"case": row.label if source == "paper" else "", "source": source} | dict(columns)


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


def recommended(outcomes: Outcomes, log2_pilot: int) -> str:
    """Return the method with the largest gain at equal cost, if its interval is above 1."""
    if missed_mass(outcomes, (PLAIN,)):
        found = (label for label in outcomes if not missed_mass(outcomes, label))
        return min(found, key=lambda label: outcomes[label].rmse[:, -1].mean())[-1]
    clear = {PLAIN: 1.0}
    for label in outcomes:
        gain = gain_of(outcomes, label, log2_pilot)
        if gain and gain.low > gain.pilot_penalty:
            clear[label[-1]] = gain.at_equal_cost
    return max(clear, key=clear.__getitem__)


class PilotGap(NamedTuple):
    """One case: the printed rate minus ours at α*, and what pilots do to the exact rate."""

    label: str
    gap: float
    margin: float  # two standard errors of our rate
    shifts: Array  # the exact rate at a pilot's α minus that at α*, shape (sizes, pilots)

    @property
    def within_reach(self) -> bool:
        """Whether the gap's interval meets the range of the pilots' shifts."""
        return bool(self.shifts.min() - self.margin <= self.gap <= self.shifts.max() + self.margin)

    @property
    def reached_by_size(self) -> list[bool]:
        """The same, for the pilots of each size alone."""
        return [self._replace(shifts=shifts).within_reach for shifts in self.shifts]

    def row(self) -> dict[str, Any]:
        pilots = zip(LOG2_PILOTS, self.shifts, strict=True)
        return (
            {"case": self.label, "printed − ours": f"{signed(self.gap)} ± {self.margin:.3f}"}
            | {f"pilots of {2**m:,} points": span(shifts, "+.3f") for m, shifts in pilots}
            | {"within their reach": self.within_reach}
        )


def pilot_gap(row: TableRow, outcomes: Outcomes) -> PilotGap:
    errors = outcomes[row.label, SCALED]
    sizes = errors.log2_n[LAST]
    rates = slope(sizes, errors.bootstrap("mean", sizes))
    gap = row.sampled - rates[0]
    return PilotGap(row.label, gap, float(margins(rates)), pilot_shifts(row, sizes))
