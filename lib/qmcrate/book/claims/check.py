"""Whether stored results still come out of the present code, with the same verdicts."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.refusal import Refusal
from qmcrate.base.workers import worker_count
from qmcrate.book.claims.catalogue import Claim
from qmcrate.book.claims.recorded import (
    VERDICTS_FILE,
    Recorded,
    RecordedClaim,
    read_recorded,
    write_recorded,
)
from qmcrate.book.claims.scorecard import all_claims
from qmcrate.book.studies import store
from qmcrate.book.studies.experiments import Experiment
from qmcrate.book.studies.plans import STUDIES
from qmcrate.book.studies.results import Results

REVISIONS = "rules"  # the name of the outcome that reports and never fails
# CPUs differ in the last bits of exp and of a sum, and a pilot's optimiser enlarges that.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-12
# Besides the last unit, this many are recomputed, at this many of their smallest sizes.
_SPREAD_UNITS = 4
_SPREAD_SIZES = 4


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


def check(folder: Path) -> list[Check]:
    """Check every study in a folder, and the verdicts once it has had all of them."""
    return check_and_judge(Results(folder))[0]


def check_and_judge(results: Results) -> tuple[list[Check], list[Claim]]:
    """Also return the claims, of which there are none unless every study can be read."""
    folder = results.folder
    has_verdicts = is_complete(folder) or (folder / VERDICTS_FILE).exists()
    studies = [s for s in STUDIES if has_verdicts or store.record_path(folder, s).exists()]
    if not studies:
        raise Refusal(f"{folder} holds no results. `qmcrate reproduce` makes them.")
    with single_threaded_blas(), ThreadPoolExecutor(worker_count(None)) as pool:
        # The verdicts need no recomputed unit, so they are judged alongside.
        verdicts = pool.submit(_check_verdicts, results) if has_verdicts else None
        checks = list(pool.map(partial(_check_study, results), studies))
        of_verdicts, claims = verdicts.result() if verdicts else ([], [])
    return checks + of_verdicts, claims


def is_complete(folder: Path) -> bool:
    """Return whether every study has a file, which the scorecard needs."""
    return all(store.record_path(folder, study).exists() for study in STUDIES)


def record_verdicts(folder: Path) -> None:
    """Write the verdicts that `check` will compare with."""
    write_recorded(folder, present_verdicts(Results(folder)))


def present_verdicts(results: Results) -> Recorded:
    """Judge every claim on some results, by the present rules."""
    return _as_recorded(results, all_claims(results))


def _as_recorded(results: Results, claims: list[Claim]) -> Recorded:
    digests = {study: results.record(study).values_digest for study in STUDIES}
    by_name = {
        claim.name: RecordedClaim(claim.key, claim.verdict, claim.revision, not claim.uncounted)
        for claim in claims
    }
    return Recorded(digests, by_name)


def _check_study(results: Results, study: str) -> Check:
    """Recompute the last unit whole, and units spread over the run at their smallest sizes."""
    try:
        record = results.record(study)
        experiment = results.experiment(study)
        if record.labels != experiment.labels:
            return Check(study, False, "the stored cases are not those of the present code")
        last = len(record.values) - 1
        sizes_by_unit = {last * k // _SPREAD_UNITS: _SPREAD_SIZES for k in range(_SPREAD_UNITS)}
        sizes_by_unit[last] = len(experiment.log2_n)
        for unit, sizes in sizes_by_unit.items():
            if difference := _first_difference(experiment, record, unit, sizes):
                return Check(study, False, difference)
    except ValueError as error:
        return Check(study, False, str(error))
    return Check(study, True, f"{len(sizes_by_unit)} of {last + 1:,} units recomputed")


def _first_difference(experiment: Experiment, record: store.Record, unit: int, sizes: int) -> str:
    """Recompute a unit at its smallest sizes, and describe a value that differs, if one does."""
    stored = record.values[unit, :, :sizes]
    fresh = experiment.unit(unit, experiment.log2_n[:sizes])
    wrong = np.argwhere(~np.isclose(fresh, stored, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE))
    if not len(wrong):
        return ""
    case, size = wrong[0]
    return (
        f"unit {unit}, case {record.labels[case]}, n = 2^{experiment.log2_n[size]}: "
        f"{stored[case, size]:.9e} is stored, {fresh[case, size]:.9e} is computed"
    )


def _check_verdicts(results: Results) -> tuple[list[Check], list[Claim]]:
    claims = []
    try:
        claims = all_claims(results)
        return compared(read_recorded(results.folder), _as_recorded(results, claims)), claims
    except ValueError as error:
        return [Check("verdicts", False, str(error))], claims


def compared(recorded: Recorded, present: Recorded) -> list[Check]:
    """Fail where values or verdicts changed under the same rule, and report other rules."""
    old = recorded.claims
    new = present.claims
    shared = [name for name in new if name in old]
    same_rule = [name for name in shared if old[name].revision == new[name].revision]
    revised = [name for name in shared if name not in same_rule]

    def changes(names: list[str]) -> list[str]:
        return [
            f"{new[name].sentence!r} was {old[name].verdict!r} and is now {new[name].verdict!r}"
            for name in names
            if old[name].verdict != new[name].verdict
        ]

    failures = [
        f"the values of {study} are not those that the verdicts were recorded for; if a run "
        "was interrupted, finish it"
        for study, digest in present.values_sha256.items()
        if digest != recorded.values_sha256.get(study)
    ]
    failures += changes(same_rule)
    if not old:
        failures.append("no verdict is recorded")
    unchanged = f"{len(same_rule)} of {len(new)} recorded under the same rule, unchanged"
    checks = [Check("verdicts", not failures, "; ".join(failures) or unchanged)]

    if len(same_rule) < max(len(old), len(new)):
        summary = (
            f"recorded by another release: {len(revised)} rules are revised, "
            f"{len(old) - len(shared)} claims are withdrawn or replaced, and "
            f"{len(new) - len(shared)} are new. `qmcrate reproduce` records the present ones."
        )
        checks.append(Check(REVISIONS, True, "\n".join([summary, *changes(revised)])))
    return checks
