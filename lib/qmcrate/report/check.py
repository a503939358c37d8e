"""Whether stored results still come out of the present code, with the same verdicts."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.workers import worker_count
from qmcrate.report.recorded import VERDICTS_FILE, Recorded, read_recorded, write_recorded
from qmcrate.report.scorecard import counted, scorecard
from qmcrate.studies import store
from qmcrate.studies.experiments import STUDIES
from qmcrate.studies.results import Results

REVISIONS = "rules"  # the name of the outcome that reports and never fails
# CPUs differ in the last bits of exp and of a sum, and a pilot's optimiser enlarges that.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-6, 1e-12
_SPREAD_UNITS, _SPREAD_SIZES = 4, 4


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


def _present(results: Results) -> Recorded:
    claims = [claim for members in scorecard(results).values() for claim in members]
    return Recorded(
        {study: results.record(study).values_digest for study in STUDIES},
        {claim.key: claim.verdict for claim in claims},
        {claim.key: claim.revision for claim in claims},
        [claim.key for claim in counted(claims)],
    )


def is_complete(folder: Path) -> bool:
    """Return whether every study has a file, which the scorecard needs."""
    return all(store.record_path(folder, study).exists() for study in STUDIES)


def record_verdicts(folder: Path) -> None:
    """Write the verdicts that `check` will compare with."""
    write_recorded(folder, _present(Results(folder)))


def recorded_verdicts(folder: Path) -> dict[str, str]:
    """Return each recorded verdict. Only release 1's downloaded front page calls this."""
    return dict(read_recorded(folder).verdicts)


def _recomputed(results: Results, study: str) -> Check:
    """Recompute the last unit whole, and units spread over the run at their smallest sizes."""
    try:
        record, experiment = results.record(study), results.experiment(study)
        if record.labels != experiment.labels:
            return Check(study, False, "the stored cases are not those of the present code")
        last = len(record.values) - 1
        sample = {last * k // _SPREAD_UNITS: _SPREAD_SIZES for k in range(_SPREAD_UNITS)}
        for unit, sizes in (sample | {last: len(experiment.log2_n)}).items():
            stored = record.values[unit, :, :sizes]
            fresh = experiment.unit(unit, experiment.log2_n[:sizes])
            wrong = ~np.isclose(fresh, stored, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE)
            if wrong.any():
                case, size = np.argwhere(wrong)[0]
                where = f"unit {unit}, case {record.labels[case]}, n = 2^{experiment.log2_n[size]}"
                values = f"{stored[case, size]:.9e} is stored, {fresh[case, size]:.9e} is computed"
                return Check(study, False, f"{where}: {values}")
    except ValueError as error:
        return Check(study, False, str(error))
    return Check(study, True, f"{len({*sample, last})} of {last + 1:,} units recomputed")


def compared(recorded: Recorded, present: Recorded) -> list[Check]:
    """Fail where values or verdicts changed under the same rule, and report other rules."""
    old, new = recorded.verdicts, present.verdicts
    same_rule = [key for key in new if key in old and recorded.rules[key] == present.rules[key]]
    moved = {
        key: f"{key!r} was {old[key]!r} and is now {new[key]!r}"
        for key in new
        if old.get(key, new[key]) != new[key]
    }
    failures = [
        f"the values of {study} are not those that the verdicts were recorded for; if a run "
        "was interrupted, finish it"
        for study, digest in present.values_sha256.items()
        if digest != recorded.values_sha256.get(study)
    ]
    failures += [change for key, change in moved.items() if key in same_rule]
    failures += ["no verdict is recorded"] * (not old)
    unchanged = f"{len(same_rule)} of {len(new)} recorded under the same rule, unchanged"
    checks = [Check("verdicts", not failures, "; ".join(failures) or unchanged)]
    if len(same_rule) < max(len(old), len(new)):
        summary = (
            f"recorded by another release: {len(old.keys() & new) - len(same_rule)} rules are "
            f"revised, {len(old.keys() - new)} claims are withdrawn or reworded, and "
            f"{len(new.keys() - old)} are new. `qmcrate reproduce` records the present ones."
        )
        revised = (change for key, change in moved.items() if key not in same_rule)
        checks.append(Check(REVISIONS, True, "\n".join([summary, *revised])))
    return checks


def _verdicts(results: Results) -> list[Check]:
    try:
        return compared(read_recorded(results.folder), _present(results))
    except ValueError as error:
        return [Check("verdicts", False, str(error))]


def check(folder: Path) -> list[Check]:
    """Check every study in a folder, and the verdicts once it has had all of them."""
    results, whole = Results(folder), is_complete(folder) or (folder / VERDICTS_FILE).exists()
    studies = [s for s in STUDIES if whole or store.record_path(folder, s).exists()]
    if not studies:
        raise ValueError(f"{folder} holds no results. `qmcrate reproduce` makes them.")
    with single_threaded_blas(), ThreadPoolExecutor(worker_count(None)) as pool:
        # The verdicts need no recomputed unit, so they are judged alongside.
        verdicts = pool.submit(_verdicts if whole else lambda _: [], results)
        return [*pool.map(partial(_recomputed, results), studies), *verdicts.result()]
