"""A study with its settings, and how one unit of it is computed."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.files import versions
from qmcrate.base.inputs import Array
from qmcrate.book.studies.cases import Cases, Label
from qmcrate.book.studies.plans import PLANS
from qmcrate.book.studies.settings import Settings, adjusted
from qmcrate.estimates.intervals import rmse_estimate
from qmcrate.points.sobol import Sobol

_building_cases = Lock()  # so that several threads do not all tune the same proposals


@dataclass(frozen=True)
class Experiment:
    """A study and everything that decides its numbers.

    For the PDE, where a scramble is costly, a unit of work is one scramble's estimates. For the
    lognormal it is one repetition's RMSE estimates, relative to the exact mean.
    """

    name: str
    settings: Settings

    @property
    def is_pde(self) -> bool:
        return PLANS[self.name].is_pde

    @property
    def log2_n(self) -> list[int]:
        return self.settings["log2_n"]

    @property
    def sampler(self) -> Sobol:
        return Sobol(bits=self.settings["bits"], centred=self.settings["centred"])

    @property
    def units_per_repetition(self) -> int:
        return self.settings["scrambles"] if self.is_pde else 1

    @property
    def cases(self) -> Cases:
        with _building_cases:
            return _cases(self.name, json.dumps(self.settings))

    @property
    def labels(self) -> list[Label]:
        return list(self.cases)

    def unit(self, index: int, log2_n: Sequence[int] | None = None) -> Array:
        """Compute one unit on one thread, shape (cases, sizes). Fewer sizes give a prefix."""
        scrambles_in_unit = self.settings["scrambles"] // self.units_per_repetition
        scrambles = range(index * scrambles_in_unit, (index + 1) * scrambles_in_unit)
        cases: list[Any] = list(self.cases.values())
        estimates = PLANS[self.name].estimator(
            cases,
            log2_n or self.log2_n,
            scrambles,
            sampler=self.sampler,
            seed=self.settings["seed"],
        )
        if self.is_pde:
            return estimates[:, 0]
        return rmse_estimate(estimates) / [[g.mean] for g, _ in cases]

    def chunk(self, units: range) -> tuple[Array, dict[str, str], float]:
        """Return some units, with the versions and the processor time that made them."""
        start = time.thread_time()
        with single_threaded_blas():
            values = np.array([self.unit(index) for index in units])
        return values, versions(), time.thread_time() - start


def planned(
    name: str, profile: str, changes: Mapping[str, Any] | None = None
) -> tuple[Experiment, int]:
    """Return a study with its settings in a profile, and its number of repetitions."""
    plan = PLANS[name]
    settings = adjusted(plan.settings(profile), changes or {})
    return Experiment(name, settings), getattr(plan.repetitions, profile)


@lru_cache(maxsize=16)
def _cases(name: str, settings_as_json: str) -> Cases:
    return PLANS[name].cases(json.loads(settings_as_json))
