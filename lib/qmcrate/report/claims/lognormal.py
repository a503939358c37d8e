"""Tables 1–3, Figures 4–6 and the text of §5.1."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from qmcrate.rates.exact import exact_rate
from qmcrate.rates.fit import slope
from qmcrate.rates.study import Errors
from qmcrate.report.claims import rule
from qmcrate.report.claims.rule import Claim
from qmcrate.studies.cases import PLAIN, SCALED, tuned
from qmcrate.studies.paper import FITTED_SIZES, LAST, PRINTED, TableRow
from qmcrate.studies.results import Outcomes

SIMILAR = 1.25  # ratios are "similar in magnitude" if the largest is below this times the smallest
INFERRED, DERIVED = "we inferred our setting from it", "it follows from the rate"

_claim = partial(Claim, chapter="5_1_lognormal_tables", revision=2)


def exact_table_rate(row: TableRow, method: str, sizes: Sequence[int]) -> float:
    """Return the exact rate over three sizes, or NaN. The middle one does not move the slope."""
    return exact_rate(row.g, sizes[::2], tuned(method, row.g)) or math.nan


def top_share(errors: Errors) -> float:
    """Return the most of the mean error that the top 1% carry, at the three largest sizes."""
    ordered = np.sort(errors.rmse[:, LAST], axis=0)
    top = ordered[-max(1, len(ordered) // 100) :]
    return float(np.max(top.sum(axis=0) / ordered.sum(axis=0)))


def _entry(row: TableRow, printed: float, errors: Errors) -> tuple[str, str]:
    """Return the verdict on one printed rate, and the evidence."""
    if not set(FITTED_SIZES) <= set(errors.log2_n):
        return rule.UNCHECKED, "these results do not reach the paper's sizes"
    rate = errors.rate(log2_n=FITTED_SIZES)
    if not rate.measurable:
        return rule.UNDECIDED, "our RMSE is at the rounding floor"
    if not row.published:
        return rule.UNCHECKED, f"σ is not published; our own draw gives {rate}"
    if (share := top_share(errors)) > rule.LARGEST_TOP_SHARE:
        return rule.UNDECIDED, f"ours is {rate}, but 1% of the repetitions carry {share:.0%} of it"
    difference = rate.value - printed
    gap = rule.allowed_gap(rate, len(errors.rmse), PRINTED["repetitions"])
    evidence = f"ours is {rate}, off by {rule.signed(difference, '+.3f')}; allowed: {gap:.3f}"
    verdict = rule.agreement(difference, gap)
    return verdict, evidence + ", too wide to decide" * (verdict == rule.UNDECIDED)


def entry_claims(row: TableRow, outcomes: Outcomes) -> list[Claim]:
    """Judge the three printed numbers of one row."""
    errors = outcomes[row.label, PLAIN]
    plain = _entry(row, row.plain, errors)
    sampled = _entry(row, row.sampled, outcomes[row.label, SCALED])
    ratio = (1 - errors.rate(log2_n=errors.log2_n[LAST]).value) / row.g.growth
    entries = (
        (f"rate = {row.plain:.3f}", *plain, INFERRED * (row.table == 1)),
        (f"rate with IS = {row.sampled:.3f}", *sampled, ""),
        (f"(1 − γ)/‖σ‖ = {row.ratio:.3f}", plain[0], f"ours is {ratio:.3f}", DERIVED),
    )
    judged = partial(_claim, f"Table {row.table}", hindsight=True)
    return [
        judged(f"{row.label}, {entry}", verdict, evidence, uncounted=why)
        for entry, verdict, evidence, why in entries
    ]


def _importance(rows: list[TableRow], outcomes: Outcomes, sizes: list[int]) -> Iterator[Claim]:
    plain, sampled = (
        np.array([outcomes[row.label, method].bootstrap("mean", sizes) for row in rows])
        for method in (PLAIN, SCALED)
    )
    gains = (plain / sampled)[..., -1]
    yield _claim(
        "Figures 4–6",
        "importance sampling lowers the RMSE",
        rule.all_positive(np.log(gains)),
        f"in the {len(rows)} cases, by factors of {gains[:, 0].min():,.0f} and more",
        hindsight=True,
    )
    faster = slope(sizes, sampled) - slope(sizes, plain)
    exact = [exact_table_rate(r, SCALED, sizes) - exact_table_rate(r, PLAIN, sizes) for r in rows]
    yield _claim(
        "Figures 4–6",
        "importance sampling raises the rate",
        rule.all_positive(faster, exact),
        f"the exact rate rises by {rule.span(exact)}, the measured by {rule.span(faster[:, 0])}",
        hindsight=True,
    )


def _trends(rows: list[TableRow], outcomes: Outcomes, sizes: list[int]) -> Iterator[Claim]:
    tables = [np.flatnonzero([row.table == table for row in rows]) for table in (1, 2, 3)]
    norms = np.array([row.g.growth for row in rows])
    rates = slope(sizes, [outcomes[row.label, PLAIN].bootstrap("mean", sizes) for row in rows])
    falls = [-np.polyfit(norms[table], rates[table], 1)[0] for table in tables[:2]]
    yield _claim(
        "§5.1",
        "the rate falls as ‖σ‖ grows",
        rule.all_positive(falls),
        f"per unit of ‖σ‖, in Tables 1 and 2, it falls by {rule.with_errors(falls)}",
    )
    ratios = (1 - rates) / norms[:, None]
    spreads = np.array([ratios[table].max(axis=0) / ratios[table].min(axis=0) for table in tables])
    yield _claim(
        "§5.1",
        "(1 − γ)/‖σ‖ is similar within each dimension",
        rule.all_positive(SIMILAR - spreads),
        f"largest over smallest, for s = 1, 3 and 6: {rule.with_errors(spreads, '.2f')}; "
        f"we call a value below {SIMILAR} similar",
    )
    steps = np.diff([ratios[table].mean(axis=0) for table in tables], axis=0)
    exact = (1 - np.array([exact_table_rate(row, PLAIN, sizes) for row in rows])) / norms
    exact_steps = np.diff([exact[table].mean() for table in tables])
    yield _claim(
        "§5.1",
        "(1 − γ)/‖σ‖ grows with the dimension",
        rule.all_positive(steps),
        f"from s = 1 to 3, and from 3 to 6, its mean changes by {rule.with_errors(steps)}; "
        f"with exact rates, by {' and '.join(map(rule.signed, exact_steps))}",
    )


def text_claims(rows: list[TableRow], outcomes: Outcomes) -> Iterator[Claim]:
    """Judge what §5.1 says of its figures and tables, at the three largest sizes."""
    sizes = list(next(iter(outcomes.values())).log2_n[LAST])
    claims = *_importance(rows, outcomes, sizes), *_trends(rows, outcomes, sizes)
    return rule.only_at(sizes == FITTED_SIZES, claims)
