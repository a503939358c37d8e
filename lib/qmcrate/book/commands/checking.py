"""`qmcrate check`: what it prints for a person, and for a program."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qmcrate.book.claims.catalogue import Claim
from qmcrate.book.claims.check import REVISIONS, Check, check_and_judge
from qmcrate.book.claims.scorecard import all_claims
from qmcrate.book.studies.results import Results, complete_results
from qmcrate.book.studies.settings import Settings, differences, in_words


class Comparison(NamedTuple):
    """How a folder differs from another. In each pair, the other folder comes second."""

    other: Path
    settings: tuple[Settings, Settings]  # only those that differ
    claims: list[tuple[Claim, Claim]]  # only those whose verdicts differ


class Outcome(NamedTuple):
    checks: list[Check]
    claims: list[Claim]
    comparison: Comparison | None = None

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def checked(folder: Path, against: Path | None) -> Outcome:
    """Check a folder. Both folders of a comparison are judged by the present rules."""
    if against is None:
        return Outcome(*check_and_judge(Results(folder)))
    results = complete_results(folder)
    other = complete_results(against)
    checks, claims = check_and_judge(results)
    pairs = zip(claims or all_claims(results), all_claims(other), strict=True)
    moved = [(own, theirs) for own, theirs in pairs if own.verdict != theirs.verdict]
    settings = (
        differences(results.settings, other.settings),
        differences(other.settings, results.settings),
    )
    return Outcome(checks, claims, Comparison(against, settings, moved))


def refused(error: Exception) -> Outcome:
    """Return the outcome of a check that could not start."""
    return Outcome([Check("results", False, str(error))], [])


def as_lines(outcome: Outcome) -> Iterator[str]:
    for name, passed, detail in outcome.checks:
        status = "ok" if passed else "FAILED"
        if name == REVISIONS:
            status = "note"
        yield f"{status:<7}{name}: {detail}".replace("\n", "\n" + " " * 9)
    if outcome.comparison:
        yield from _comparison_lines(outcome.comparison)


def _comparison_lines(comparison: Comparison) -> Iterator[str]:
    here, there = comparison.settings
    yield f"\nCompared with {comparison.other}"
    if here:
        yield f"The settings are {in_words(here)} here, and {in_words(there)} there."
    yield f"Verdicts that differ: {len(comparison.claims) or 'none'}"
    judged = [pair for pair in comparison.claims if not any(claim.is_withheld for claim in pair)]
    if withheld := len(comparison.claims) - len(judged):
        yield (
            f"For {withheld} of them, one folder has no verdict, because it does not reach the "
            "paper's sizes. That takes the profile book or paper."
        )
    for own, theirs in judged:
        yield f"\n{own.name} ({own.key})"
        yield f"  here:  {own.verdict}; {own.evidence}"
        yield f"  there: {theirs.verdict}; {theirs.evidence}"


def as_data(outcome: Outcome) -> dict[str, Any]:
    data = {
        "passed": outcome.passed,
        "checks": [check._asdict() for check in outcome.checks],
        "claims": [_claim_data(claim) for claim in outcome.claims],
    }
    if comparison := outcome.comparison:
        data["against"] = {
            "folder": comparison.other,
            "settings": comparison.settings[1],
            "differences": [
                {"name": own.name, "verdict": own.verdict, "against": theirs.verdict}
                for own, theirs in comparison.claims
            ],
        }
    return data


def _claim_data(claim: Claim) -> dict[str, Any]:
    return {
        "name": claim.name,
        "verdict": claim.verdict,
        "numbers": claim.numbers,
        "where": claim.where,
        "statement": claim.statement,
        "evidence": claim.evidence,
        "counted": not claim.uncounted,
    }
