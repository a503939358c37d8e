"""Tables 1–3, Figures 4–6 and the text of §5.1."""

from collections.abc import Iterator

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.rates.fit import slope
from qmcrate.report.claims import rule
from qmcrate.report.claims.rule import Claim
from qmcrate.studies.cases import PLAIN, SCALED
from qmcrate.studies.paper import FITTED_SIZES, PRINTED, TableRow
from qmcrate.studies.results import Outcomes

CHAPTER = "5_1_lognormal_tables"
SIMILAR = 1.25  # ratios are "similar in magnitude" if the largest is below this times the smallest


def entry_claims(row: TableRow, outcomes: Outcomes) -> list[Claim]:
    """Judge the three printed numbers of one row."""
    claims = []
    columns = (
        ("rate", PLAIN, row.plain, False),
        ("rate with IS", SCALED, row.sampled, False),
        ("(1 − γ)/‖σ‖", PLAIN, row.ratio, True),
    )
    for column, method, printed, is_ratio in columns:
        errors = outcomes[row.label, method]
        verdict, evidence = rule.UNCHECKED, "these results do not reach the paper's sizes"
        if set(FITTED_SIZES) <= set(errors.log2_n):
            rate = errors.rate(log2_n=FITTED_SIZES)
            gap = rule.allowed_gap(rate, len(errors.rmse), PRINTED["repetitions"])
            ours = rate.value
            if is_ratio:
                ours, gap = (1 - ours) / row.g.growth, gap / row.g.growth + rule.PRINTED_ROUNDING
            evidence = f"ours is {ours:.3f}, and the allowed gap is {gap:.3f}"
            if not rate.measurable:
                evidence = "our RMSE is at the rounding floor"
            elif not row.published:
                evidence = f"σ is not published; our own draw gives {ours:.3f}"
            else:
                verdict = rule.agreement(ours - printed, gap)
        statement = f"{row.label}, {column} = {printed:.3f}"
        claims.append(Claim(f"Table {row.table}", statement, verdict, evidence, CHAPTER))
    return claims


def text_claims(rows: list[TableRow], outcomes: Outcomes) -> Iterator[Claim]:
    """Judge what §5.1 says of its figures and tables, at the three largest sizes."""
    sizes = next(iter(outcomes.values())).log2_n[-3:]
    errors = {label: outcome.bootstrap("mean", sizes) for label, outcome in outcomes.items()}
    rates = {label: slope(sizes, error) for label, error in errors.items()}
    tables = {table: [row for row in rows if row.table == table] for table in (1, 2, 3)}

    ratios: dict[int, Array] = {}
    for table, members in tables.items():
        gains = np.array([errors[r.label, PLAIN] / errors[r.label, SCALED] for r in members])[
            ..., -1
        ]
        faster = np.array([rates[r.label, SCALED] - rates[r.label, PLAIN] for r in members])
        for statement, positive, evidence in (
            ("lowers the RMSE", np.log(gains), f"by factors of {rule.span(gains[:, 0], ',.0f')}"),
            ("raises the rate", faster, f"by {rule.with_errors(faster, '.2f')}"),
        ):
            statement, verdict = f"importance sampling {statement}", rule.all_positive(positive)
            yield Claim(f"Figure {table + 3}", statement, verdict, evidence, CHAPTER)
        ratios[table] = np.array([(1 - rates[r.label, PLAIN]) / r.g.growth for r in members])

    trends = [
        -np.polyfit([r.g.growth for r in members], [rates[r.label, PLAIN] for r in members], 1)[0]
        for members in (tables[1], tables[2])
    ]
    yield Claim(
        "§5.1",
        "the rate falls as ‖σ‖ grows",
        rule.all_positive(trends),
        f"per unit of ‖σ‖, in Tables 1 and 2, it falls by {rule.with_errors(trends)}",
        CHAPTER,
    )
    spreads = np.array([ratio.max(axis=0) / ratio.min(axis=0) for ratio in ratios.values()])
    yield Claim(
        "§5.1",
        "(1 − γ)/‖σ‖ is similar within each dimension",
        rule.all_positive(SIMILAR - spreads),
        f"largest over smallest, for s = 1, 3 and 6: {rule.with_errors(spreads, '.2f')}; "
        f"we call a value below {SIMILAR} similar",
        CHAPTER,
    )
    means = [ratio.mean(axis=0) for ratio in ratios.values()]
    yield Claim(
        "§5.1",
        "(1 − γ)/‖σ‖ grows with the dimension",
        rule.all_positive(np.diff(means, axis=0)),
        f"its means for s = 1, 3 and 6 are {rule.with_errors(means)}",
        CHAPTER,
    )
