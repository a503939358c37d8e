import doctest
import re
import subprocess
import sys

import pytest

from qmcrate.base.files import CONTENT, PACKAGE, SHIPPED_RESULTS
from qmcrate.report.check import recorded_verdicts
from qmcrate.report.scorecard import tally

FLOW = [
    "base",
    "points",
    "proposals",
    "integrands",
    "estimates",
    "rates",
    "automatic",
    "theory",
    "studies",
    "report",
    "book",
]


@pytest.mark.parametrize("stage", FLOW)
def test_no_import_runs_backwards(stage):
    text = "".join(path.read_text() for path in (PACKAGE / stage).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) qmcrate\.(\w+)", text, re.MULTILINE))
    assert imported <= set(FLOW[: FLOW.index(stage) + 1])


def test_the_numerics_import_no_jupyter_sphinx_matplotlib_or_dask():
    program = """
import sys, qmcrate as qr
qr.integrate(qr.LognormalDiffusion(qr.MaternField(terms=2)), 4)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = "IPython|ipykernel|jupyter|nbformat|papermill|sphinx|matplotlib|dask|distributed"
    assert [name for name in loaded if re.match(heavy, name)] == []


@pytest.mark.parametrize("page", ["README.md", "docs/library.md", "docs/results.md"])
def test_the_examples_in_the_manual_run(page, monkeypatch):
    monkeypatch.chdir(CONTENT)
    outcome = doctest.testfile(page, module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed


def test_the_readme_states_the_recorded_verdicts():
    exact, with_setting, differing, unchecked = tally(
        list(recorded_verdicts(SHIPPED_RESULTS).values())
    ).values()
    readme = " ".join((CONTENT / "README.md").read_text().split())
    for phrase in (
        f"{exact + with_setting} reproduce",
        f"{differing} differ",
        f"{unchecked} cannot be checked",
    ):
        assert phrase in readme


def test_the_shipped_results_are_under_20_mb():
    assert sum(path.stat().st_size for path in SHIPPED_RESULTS.iterdir()) < 20e6
