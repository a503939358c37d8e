"""The paper's main claim: how far rates lie from 1 − A*, and on which side."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.rates.fit import slope
from qmcrate.rates.predicted import a_star
from qmcrate.report.claims import rule
from qmcrate.report.claims.lognormal import exact_table_rate
from qmcrate.report.claims.rule import Claim
from qmcrate.studies.cases import PLAIN, Label, growths
from qmcrate.studies.paper import FITTED_SIZES, LAST, PDE_SIZES, table_rows
from qmcrate.studies.results import Outcomes, Results

_TEST = "the rate lies between 1 − A* and 1, which is our test of the model with C = 1"
LOGNORMAL = "Theorem 1, (53)", f"for the lognormal, {_TEST}"
PDE = "§3.2, (65)", f"for the PDE, {_TEST}"
_ALL = slice(None)


class Rates(NamedTuple):
    """Plain RQMC's rates for several cases, fitted over `log2_n`."""

    log2_n: Sequence[int]
    norms: Array
    measured: Array  # a bootstrap for each case

    @classmethod
    def fitted(
        cls, norms: Mapping[Label, float], outcomes: Outcomes, part: slice = _ALL
    ) -> "Rates":
        """Fit the cases that have a norm, over a part of their sizes."""
        sizes = next(iter(outcomes.values())).log2_n[part]
        rates = [slope(sizes, outcomes[label].bootstrap("mean", sizes)) for label in norms]
        return cls(list(sizes), np.array(list(norms.values())), np.array(rates))

    @property
    def predicted(self) -> Array:
        """1 − A* with C = 1, at the middle of the sizes."""
        return 1 - a_star(self.norms, np.mean(self.log2_n))

    @property
    def excess(self) -> Array:
        """The bootstraps of the measured rate minus 1 − A*."""
        return self.measured - self.predicted[:, None]


def lognormal_rates(results: Results) -> Rates:
    """Return the rates of Tables 1–3."""
    rows = table_rows(results.record("tables").settings["seed"])
    return Rates.fitted({(row.label, PLAIN): row.g.growth for row in rows}, results.tables, LAST)


def exact_lognormal_rates(results: Results) -> Array:
    """Return the rates of the true RMSE for the same cases."""
    settings = results.record("tables").settings
    rows = table_rows(settings["seed"])
    return np.array([exact_table_rate(row, PLAIN, settings["log2_n"][LAST]) for row in rows])


def pde_rates(results: Results) -> Rates:
    """Return the rates of Figure 7."""
    return Rates.fitted(growths(results.experiment("figure7").cases), results.outcomes("figure7"))


def _sides(rates: Rates) -> str:
    excess, margin = rates.excess[:, 0], rule.margins(rates.excess)
    return (
        f"the measured rate minus 1 − A* is {rule.span(excess)}; of {len(excess)} cases, "
        f"{np.sum(excess > margin)} are clearly above and {np.sum(excess < -margin)} clearly "
        f"below, and the smallest difference is {rule.with_errors(rates.excess[excess.argmin()])}; "
        f"the highest rate is {rule.with_errors(rates.measured[rates.measured[:, 0].argmax()])}"
    )


def _judged(
    claim: tuple[str, str], rates: Rates, exact: Array | None, sizes: list[int], chapter: str
) -> Claim:
    evidence, known = _sides(rates), None
    if exact is not None:
        evidence = (
            f"the exact rate minus 1 − A* is {rule.span(exact - rates.predicted)}; {evidence}"
        )
        known = [exact - rates.predicted, 1 - exact]
    verdict = rule.all_positive([rates.excess, 1 - rates.measured], known)
    judged = Claim(*claim, verdict, evidence, chapter, hindsight=True)
    return next(rule.only_at(rates.log2_n == sizes, [judged]))


def lognormal_claim(rates: Rates, exact: Array) -> Claim:
    return _judged(LOGNORMAL, rates, exact, FITTED_SIZES, "5_1_lognormal_tables")


def pde_claim(rates: Rates) -> Claim:
    return _judged(PDE, rates, None, PDE_SIZES, "5_2_2_pde_rates")
