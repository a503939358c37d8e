"""Compute what a results folder lacks, in chunks that survive an interruption."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.files import exclusive
from qmcrate.base.refusal import Refusal
from qmcrate.base.workers import (
    duration,
    progress_bar,
    projected_seconds,
    threaded_map,
    worker_count,
)
from qmcrate.book.studies import store
from qmcrate.book.studies.experiments import Experiment, planned
from qmcrate.book.studies.plans import STUDIES
from qmcrate.book.studies.settings import differences, in_words

_CHUNK_SECONDS = 5.0
_CHUNKS_PER_CORE = 16

Mapper = Callable[[Callable[[range], Any], list[range]], Iterator[Any]]


class Job(NamedTuple):
    """What is stored of an experiment, and what is still to do."""

    experiment: Experiment
    record: store.Record
    missing: range


@contextmanager
def _local(workers: int | None) -> Iterator[tuple[Mapper, int]]:
    count = worker_count(workers)
    yield partial(threaded_map, workers=count), count


@contextmanager
def _cluster(address: str, report: Callable[[str], None]) -> Iterator[tuple[Mapper, int]]:
    if find_spec("distributed") is None:
        raise Refusal("--scheduler needs Dask: install qmcrate's extra `cluster`.")
    from qmcrate.book.studies.cluster import connected

    with connected(address, report) as cluster:
        yield cluster.map, cluster.threads()


def _refuse_to_mix(folder: Path, experiments: list[Experiment]) -> None:
    """Refuse settings that contradict those of any study in the folder.

    The verdicts join the studies, so they would be wrong if, say, the seeds differed.
    """
    own: dict[str, Any] = {}
    for study in STUDIES:
        if store.record_path(folder, study).exists():
            stored = store.load(folder, study).settings
            for experiment in experiments:
                own |= differences(stored, experiment.settings)
    if own:
        options = " ".join(f"-p {name} {value}" for name, value in own.items())
        raise Refusal(
            f"{folder} was made with other settings, {in_words(own)}, and is left as it is. "
            f"Give {options} to go on with it, or choose another folder with --results."
        )


def _job(folder: Path, experiment: Experiment, repetitions: int, profile: str) -> Job:
    study = experiment.name
    shape = len(experiment.labels), len(experiment.log2_n)
    units = repetitions * experiment.units_per_repetition
    inputs.within_memory("repetitions", repetitions, units * shape[0] * shape[1])
    record = store.Record(study, experiment.settings, experiment.labels, np.empty((0, *shape)), [])
    if store.record_path(folder, study).exists():
        record = store.load(folder, study)
        if (record.settings, record.labels) != (experiment.settings, experiment.labels):
            raise Refusal(
                f"{store.record_path(folder, study)} was made with other settings than the "
                f"profile {profile!r}, and is left as it is. Choose another folder with --results."
            )
    return Job(experiment, record, range(len(record.values), units))


def _seconds_per_unit(job: Job) -> float:
    if not job.missing:
        return 0.0
    largest = max(job.experiment.log2_n)
    return projected_seconds(lambda m: job.experiment.unit(0, [m]), largest, enough=0.1)


def _report_estimate(
    jobs: list[Job], costs: list[float], cores: int, report: Callable[[str], None]
) -> None:
    """Say how long each study will take. A cluster may have no cores yet."""
    total = 0.0
    for job, cost in zip(jobs, costs, strict=True):
        seconds = cost * len(job.missing) / max(cores, 1)
        total += seconds
        counts = f"{len(job.record.values):,} units stored, {len(job.missing):,} to do"
        measure = "" if cores else " of processor time"
        report(f"{job.experiment.name}: {counts}, about {duration(seconds)}{measure}")
    if cores:
        workers = "1 worker" if cores == 1 else f"{cores} workers"
        report(f"Estimated time on {workers}: {duration(total)}")
    else:
        report(f"The cluster has no worker yet, for {duration(total)} of processor time.")


def reproduce(
    folder: Path,
    studies: Sequence[str],
    profile: str,
    *,
    changes: Mapping[str, Any] | None = None,
    repetitions: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    report: Callable[[str], None] = print,
) -> None:
    """Bring each study in `folder` up to its profile. Stored units are never recomputed.

    `changes` holds the settings that differ from the book's, as `settings.ADJUSTABLE` names them.
    """
    plans = [planned(study, profile, changes) for study in dict.fromkeys(studies)]
    backend = _cluster(scheduler, report) if scheduler else _local(workers)
    lock = nullcontext() if dry_run else exclusive(folder)
    with backend as (mapper, cores), lock:
        _refuse_to_mix(folder, [experiment for experiment, _ in plans])
        jobs = [
            _job(folder, experiment, repetitions or usual, profile) for experiment, usual in plans
        ]
        costs = [_seconds_per_unit(job) for job in jobs]
        _report_estimate(jobs, costs, cores, report)
        for job, cost in zip(jobs, costs, strict=True):
            if job.missing and not dry_run:
                _run(folder, job, _chunk_size(job, cost, cores), mapper)
                report(f"{job.experiment.name}: done")


def _chunk_size(job: Job, seconds_per_unit: float, cores: int) -> int:
    """Return few enough units that a kill loses little, and that every core gets many chunks."""
    by_time = int(_CHUNK_SECONDS / seconds_per_unit)
    by_share = len(job.missing) // (_CHUNKS_PER_CORE * max(cores, 1))
    return max(1, min(by_time, by_share))


def _run(folder: Path, job: Job, chunk_size: int, mapper: Mapper) -> None:
    experiment, record, missing = job
    chunks = [missing[start : start + chunk_size] for start in range(0, len(missing), chunk_size)]
    with progress_bar(missing.stop, "unit", desc=experiment.name, initial=missing.start) as bar:
        for values, packages, seconds in mapper(experiment.chunk, chunks):
            record = record.extended(values, packages, seconds)
            store.save(folder, record)
            bar.update(len(values))
