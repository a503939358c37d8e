"""Stored and live experiments in one form: a mapping from each case's label to its errors."""

from collections.abc import Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from qmcrate.base.inputs import Array
from qmcrate.base.refusal import Refusal
from qmcrate.book.studies import store
from qmcrate.book.studies.cases import Cases, Label
from qmcrate.book.studies.experiments import Experiment
from qmcrate.book.studies.plans import STUDIES
from qmcrate.book.studies.settings import Settings, adjustable_part
from qmcrate.rates.convergence import shared_convergence
from qmcrate.rates.study import Errors, Study

Outcomes = Mapping[Label, Errors]


def sizes_of(outcomes: Outcomes) -> list[int]:
    """Return the values of log₂ n, which all the cases of an experiment share."""
    return list(next(iter(outcomes.values())).log2_n)


def run_cases(cases: Cases, log2_n: Iterable[int], **options: Any) -> dict[Label, Study]:
    """Run labelled cases on shared points; the options are those of `convergence`."""
    studies = shared_convergence(list(cases.values()), log2_n, **options)
    return dict(zip(cases, studies, strict=True))


class Results:
    """A folder written by `qmcrate reproduce`. Each file is read and verified on first use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = cache(partial(store.load, folder))
        self.outcomes = cache(self._outcomes)

    def experiment(self, study: str) -> Experiment:
        return Experiment(study, self.record(study).settings)

    @property
    def settings(self) -> Settings:
        """The settings that a reader can change. `reproduce` keeps them equal in all studies."""
        return adjustable_part(self.record("figure9").settings)  # the one study that has them all

    @property
    def tables(self) -> Outcomes:
        """Every entry of Tables 1–3, labelled (row, method)."""
        return {**self.outcomes("table1"), **self.outcomes("tables")}

    def _outcomes(self, study: str) -> Outcomes:
        record = self.record(study)
        experiment = self.experiment(study)
        if experiment.is_pde and len(record.values) < experiment.units_per_repetition:
            raise Refusal(f"{study} in {self.folder} is unfinished. Run `qmcrate reproduce`.")
        outcome = _from_scrambles if experiment.is_pde else _from_repetitions
        return {
            label: outcome(experiment, label, record.values[:, case])
            for case, label in enumerate(record.labels)
        }


def complete_results(folder: Path) -> Results:
    """Return the results in a folder, or refuse if any study is missing, damaged or unfinished."""
    results = Results(folder)
    for study in STUDIES:
        results.outcomes(study)
    return results


def _from_repetitions(experiment: Experiment, label: Label, relative_errors: Array) -> Errors:
    lognormal: Any = experiment.cases[label][0]
    scrambles = experiment.settings["scrambles"]
    return Errors(experiment.log2_n, relative_errors * lognormal.mean, lognormal.mean, scrambles)


def _from_scrambles(experiment: Experiment, label: Label, estimates: Array) -> Errors:
    """Group the estimates into repetitions. An unfinished one at the end is left out."""
    scrambles = experiment.settings["scrambles"]
    repetitions = len(estimates) // scrambles
    grouped = estimates[: repetitions * scrambles].reshape(repetitions, scrambles, -1)
    return Study(experiment.log2_n, grouped, experiment.settings["seed"])
