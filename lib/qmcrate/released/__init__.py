"""What the chapters and the pickles of earlier releases need, and nothing else does.

Readers download the chapters, which import from modules that have since been moved or split.
`PLACES` lists where the names of each such module are now, and importing qmcrate teaches Python to
look there. The other files of this folder hold the code that only those chapters still use.

List a module in `PLACES` only if its file is gone, because an entry would hide the file. If a name
moves out of a module that stays, import it there again instead.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# An old module, and the modules in which to look for its names, in order. All are inside qmcrate.
# An old package has no names of its own.
PLACES: dict[str, list[str]] = {
    "automatic.race": ["automatic.answer"],  # named in the answers that version 0.2 pickled
    "book.page": ["released.page"],
    "book.user_function": ["book.own_model.loading"],
    "estimates.finite_bits": ["book.theory.finite_bits"],
    "integrands.asian": ["book.own_model.asian"],
    "points.discrepancy": ["book.theory.discrepancy"],
    "proposals.target": ["integrands.target"],
    "rates.diagnostics": ["released.diagnostics", "book.own_model.growth"],
    "rates.exact": ["exact.curves"],
    "rates.monte_carlo": ["released.monte_carlo"],
    "rates.perfect_net": ["exact.perfect_net"],
    "report": [],
    "report.answers": ["book.own_model.answers"],
    "report.check": ["released.claims", "book.claims.check"],
    "report.claims": [],
    "report.claims.bound": ["released.claims", "book.claims.bound"],
    "report.claims.corners": ["book.claims.corners"],
    "report.claims.growth": ["book.claims.growth"],
    "report.claims.lognormal": ["released.claims", "book.claims.lognormal", "book.claims.tables"],
    "report.claims.main": ["book.claims.main"],
    "report.claims.pde": [
        "book.claims.pde_theory",
        "book.claims.pde_rates",
        "book.claims.pde_importance",
    ],
    "report.claims.rule": ["book.claims.rule", "book.claims.catalogue"],
    "report.claims.sampling": ["released.claims", "book.claims.sampling"],
    "report.claims.slips": ["released.claims", "book.claims.slips", "book.claims.sampling"],
    "report.error_sliders": ["book.display.error_sliders"],
    "report.figures": ["book.display.figures", "released.figures"],
    "report.markup": ["book.display.markup", "book.display.images"],
    "report.pilot_gaps": ["book.studies.pilots", "released.tables"],
    "report.proposal_figures": ["released.proposal_figures"],
    "report.rate_tables": ["book.display.rate_tables", "released.tables", "book.claims.tables"],
    "report.recorded": ["released.claims", "book.claims.recorded"],
    "report.scorecard": ["released.claims", "book.claims.scorecard"],
    "report.scorecard_figures": ["released.scorecard_figures"],
    "report.sliders": ["book.display.sliders"],
    "report.study_figures": ["book.display.study_figures", "released.figures"],
    "report.verdict_tables": ["book.display.verdict_tables"],
    "studies": [],
    "studies.cases": ["book.studies.cases"],
    "studies.paper": ["book.studies.paper", "book.display.rate_tables"],
    "studies.results": ["book.studies.results"],
    "theory": [],
    "theory.corners": ["book.theory.corners"],
    "theory.error_bound": ["book.theory.error_bound"],
    "theory.exponent": ["book.theory.exponent"],
    "theory.extension": ["book.theory.extension"],
    "theory.pde_bound": ["book.theory.pde_bound"],
    "theory.power_integrals": ["book.theory.power_integrals"],
}


class _OldModules:
    """The finder and the loader of Python's import system, for the modules of `PLACES`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "qmcrate" or old not in PLACES:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not PLACES[old])

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        for place in PLACES[module.__name__.removeprefix("qmcrate.")]:
            for name, value in vars(import_module(f"qmcrate.{place}")).items():
                if not name.startswith("_") and not isinstance(value, ModuleType):
                    vars(module).setdefault(name, value)


def keep_old_modules_importable() -> None:
    sys.meta_path.insert(0, _OldModules())
