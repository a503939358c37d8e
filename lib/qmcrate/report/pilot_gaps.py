"""Whether an α from a pilot could explain the gaps between the printed rates with IS and ours."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.integrands.integrand import Integrand
from qmcrate.proposals.scaled_normal import ScaledNormal
from qmcrate.rates.exact import exact_rate
from qmcrate.rates.fit import slope
from qmcrate.report.claims.lognormal import exact_table_rate
from qmcrate.report.claims.rule import margins, signed, span
from qmcrate.studies.cases import SCALED
from qmcrate.studies.paper import LAST, TableRow
from qmcrate.studies.results import Outcomes

LOG2_PILOTS = 12, 16
PILOTS = 3  # of each size; each costs two exact errors at the paper's n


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


def _pilots(row: TableRow, log2_pilot: int) -> list[ScaledNormal]:
    hidden = Integrand(row.g, row.g.dim)  # so that `tuned` cannot use the closed form
    return [ScaledNormal.tuned(hidden, log2_pilot=log2_pilot, seed=seed) for seed in range(PILOTS)]


def pilot_alphas(row: TableRow) -> Array:
    """Return the α that each of the smaller pilots finds, shape (pilots, dimension)."""
    return np.array([proposal.alpha for proposal in _pilots(row, LOG2_PILOTS[0])])


def pilot_shifts(row: TableRow, sizes: Sequence[int]) -> Array:
    """Return the change in the exact rate when α is tuned by the paper's (71), not exactly."""
    pilots = [_pilots(row, m) for m in LOG2_PILOTS]
    rates = [[exact_rate(row.g, sizes[::2], proposal) for proposal in same] for same in pilots]
    return np.array(rates, dtype=float) - exact_table_rate(row, SCALED, sizes)


def pilot_gap(row: TableRow, outcomes: Outcomes) -> PilotGap:
    errors = outcomes[row.label, SCALED]
    sizes = errors.log2_n[LAST]
    rates = slope(sizes, errors.bootstrap("mean", sizes))
    gap = row.sampled - rates[0]
    return PilotGap(row.label, gap, float(margins(rates)), pilot_shifts(row, sizes))
