"""The table of stored studies. A study's name is that of its file, so it never changes.

`qmcrate check` expects a file for every study here, in any folder that has verdicts. Users' folders
must keep passing, so whoever adds a study must also make it optional in `claims/check.py`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from qmcrate.base.inputs import Array
from qmcrate.book.studies import cases
from qmcrate.book.studies.cases import PLAIN, SCALED, Cases
from qmcrate.book.studies.naive_sums import SUMMATIONS, naive_estimates
from qmcrate.book.studies.paper import PRINTED
from qmcrate.book.studies.settings import Settings
from qmcrate.estimates.engine import estimates
from qmcrate.proposals.pilot import LOG2_PILOT

BITS = 30  # SciPy's default, which we infer that the paper used


class Repetitions(NamedTuple):
    """How often a study is repeated in each profile."""

    quick: int
    book: int
    paper: int


PROFILES = Repetitions._fields


class Plan(NamedTuple):
    """What a study computes."""

    cases: Callable[[Settings], Cases]
    repetitions: Repetitions
    own_settings: Settings = {}  # noqa: RUF012
    is_pde: bool = False
    estimator: Callable[..., Array] = partial(estimates, workers=1, watched=False)

    def settings(self, profile: str) -> Settings:
        """Return all that decides the study's numbers. They are stored with its results."""
        if self.is_pde:
            smallest = 6
            largest = 10 if profile == "quick" else 15
        else:
            smallest = 10
            largest = 16 if profile == "quick" else 22
        common = {
            "seed": 0,
            "scrambles": PRINTED["scrambles"],
            "bits": BITS,
            "centred": False,
            "log2_n": list(range(smallest, largest + 1)),
        }
        return common | self.own_settings


def _table_1(settings: Settings, method: str) -> Cases:
    every = cases.table_cases(settings["seed"])
    return {
        (row, its_method): (g, proposal)
        for (row, its_method), (g, proposal) in every.items()
        if g.dim == 1 and its_method == method
    }


def _table_1_plain(settings: Settings) -> Cases:
    return _table_1(settings, PLAIN)


def _rest_of_the_tables(settings: Settings) -> Cases:
    elsewhere = _table_1_plain(settings)
    every = cases.table_cases(settings["seed"])
    return {label: case for label, case in every.items() if label not in elsewhere}


def _table_1_by_summation(settings: Settings) -> Cases:
    weighted = _table_1(settings, SCALED)
    return {(row, how): case for (row, _), case in weighted.items() for how in SUMMATIONS}


def _table_1_by_alpha(settings: Settings) -> Cases:
    return cases.other_alpha_cases()


def _figure_7(settings: Settings) -> Cases:
    return cases.pde_rate_cases(
        bases=settings["bases"],
        dimensions=settings["dimensions"],
        seed=settings["seed"],
        cells=settings["cells"],
        **settings["field"],
    )


def _figure_9(settings: Settings) -> Cases:
    return cases.pde_importance_cases(
        dimensions=settings["dimensions"],
        scales=settings["scales"],
        log2_pilot=settings["log2_pilot"],
        seed=settings["seed"],
        cells=settings["cells"],
        **settings["field"],
    )


_PDE = {"cells": 16, "field": {"nu": 4.5, "length": 1.0, "order": "sup", "gamma": 6.5}}
_AS_PRINTED = PRINTED["repetitions"]

PLANS = {
    "table1_sums": Plan(_table_1_by_summation, Repetitions(10, 30, 30), estimator=naive_estimates),
    "table1_alpha": Plan(_table_1_by_alpha, Repetitions(20, 100, 100)),
    "figure7": Plan(
        _figure_7,
        Repetitions(1, 5, 5),
        _PDE | {"bases": ["fourier", "meyer"], "dimensions": [16, 32, 64, 128]},
        is_pde=True,
    ),
    "figure9": Plan(
        _figure_9,
        Repetitions(2, 10, 10),
        _PDE | {"dimensions": [16, 64], "scales": [1.0, 2.0], "log2_pilot": LOG2_PILOT},
        is_pde=True,
    ),
    "tables": Plan(_rest_of_the_tables, Repetitions(100, 1000, _AS_PRINTED)),
    # The cases of Table 1 that need no proposal are cheap, and so have a study of their own.
    "table1": Plan(_table_1_plain, Repetitions(1000, _AS_PRINTED, _AS_PRINTED)),
}
STUDIES = tuple(PLANS)
