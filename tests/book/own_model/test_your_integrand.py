"""The chapter `your_integrand` on real models, and the program that it shows for them."""

import multiprocessing
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qmcrate.book.commands.chapters import chapters
from qmcrate.book.commands.execute import execute

MODEL = """
import numpy as np

def outputs(x):
    with open("calls", "a") as calls:
        calls.write(".")
    return np.column_stack([x[:, 0], 1e-9 * x[:, 0] ** 2])

def log_likelihood(x):
    return 5 * np.log(x[:, 0]) - 3 * x[:, 0] - 2000  # ``` must not end the page's block
"""
# With the prior gamma(2), the posterior is gamma(7) with the rate 4.
POSTERIOR = [7 / 4, 1e-9 * 7 * 8 / 16]
LOG_EVIDENCE = np.log(720 / 4**7) - 2000


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return the chapter's boxed result and its blocks of code."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def run(**parameters):
        notebook = execute(chapters()["your_integrand"], parameters, strict=True)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        box = next(o.metadata.words for o in outputs if "words" in o.get("metadata", {}))
        prose = [o.get("data", {}).get("text/markdown", "") for o in outputs]
        blocks = [text.strip("`").removeprefix("python") for text in prose if text[:3] == "```"]
        return box, blocks, " ".join(prose)

    return run


def values_in(box):
    return [float(value.replace(",", "")) for value in re.findall(r"is (\S+) ±", box)]


def printed_by(script):
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    values = printed.partition("(")[0]  # which the interval follows
    return [float(number) for number in re.findall(r"-?\d[\d.e+-]*", values)]


def test_the_example_is_shown_as_a_program_that_gives_the_pages_answer(run):
    box, (script,), _ = run(dim=4, study=False)
    assert "def arithmetic_asian" in script
    assert printed_by(script) == pytest.approx(values_in(box), abs=1e-6)


def test_posterior_means_in_processes_are_right_and_are_not_computed_twice(run, tmp_path):
    parameters = {
        "integrand": "model.py:outputs",
        "log_likelihood": "model.py:log_likelihood",
        "dim": 1,
        "distribution": "gamma(2)",
        "processes": 2,
        "checkpoint": "work.checkpoint",
    }
    box, (function, likelihood, script), prose = run(**parameters)
    assert "The posterior mean of output 1" in box
    assert values_in(box) == pytest.approx(POSTERIOR, rel=5e-3, abs=0)
    assert function.strip() in MODEL
    assert likelihood.strip() in MODEL
    assert "Asian" not in prose

    (tmp_path / "calls").unlink()
    assert printed_by(script) == pytest.approx(POSTERIOR, abs=2e-4)
    assert len((tmp_path / "calls").read_text()) <= 4  # two tests of each of the functions


def test_a_log_likelihood_gives_the_log_evidence(run):
    box, blocks, _ = run(
        integrand="model.py:log_likelihood", dim=1, distribution="gamma(2)", log=True
    )
    assert box.startswith("The logarithm of the mean")
    assert values_in(box) == pytest.approx([LOG_EVIDENCE], abs=2e-4)
    assert printed_by(blocks[-1]) == pytest.approx([LOG_EVIDENCE], abs=2e-4)


FUNCTION = """
from neighbour import POWER

def f(x):
    return x[:, 0] ** POWER
"""
LIKELIHOOD = """
import numpy as np

def f(x):
    return 5 * np.log(x[:, 0]) - 3 * x[:, 0]
"""
METHODS = multiprocessing.get_all_start_methods()
FILES = [
    ("my-model.py", "2d_model.py"),
    ("random.py", "sub-folder/json.py"),
    *(
        pytest.param(*files, marks=pytest.mark.thorough)
        for files in [
            ("model.v2.py", "signal.py"),
            ("stats.py", "lambda.py"),
            ("one/twin.py", "two/twin.py"),
            ("yaml.py", "scipy.py"),
        ]
    ),
]


@pytest.fixture(params=METHODS)
def start_method(request, tmp_path_factory, monkeypatch):
    """Make it the default of every new Python."""
    folder = tmp_path_factory.mktemp("site")
    choice = f"import multiprocessing\nmultiprocessing.set_start_method({request.param!r})"
    (folder / "sitecustomize.py").write_text(choice)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def saved_and_run(script):
    Path("program.py").write_text(script, encoding="utf-8")
    return float(subprocess.check_output([sys.executable, "program.py"], text=True).split()[0])


@pytest.mark.usefixtures("start_method")
@pytest.mark.parametrize(("function", "likelihood"), FILES)
def test_files_of_any_name_work_in_processes_and_so_does_the_program(run, function, likelihood):
    for name, source in (function, FUNCTION), (likelihood, LIKELIHOOD):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(source)
    Path(function).with_name("neighbour.py").write_text("POWER = 1")
    box, blocks, _ = run(
        integrand=f"{function}:f",
        log_likelihood=f"{likelihood}:f",
        dim=1,
        distribution="gamma(2)",
        processes=2,
        study=False,
    )
    assert values_in(box) == pytest.approx(POSTERIOR[:1], rel=5e-3)
    assert saved_and_run(blocks[-1]) == pytest.approx(POSTERIOR[0], rel=5e-3)


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_a_file_with_relative_imports_works_in_processes_and_in_the_program(run, start_method):
    Path("work/package").mkdir(parents=True)
    Path("work/package/neighbour.py").write_text("POWER = 2")
    Path("work/package/my-model.py").write_text(FUNCTION.replace("neighbour", ".neighbour"))
    box, blocks, _ = run(integrand="work/package/my-model.py:f", dim=1, processes=2, study=False)
    assert values_in(box) == pytest.approx([1], rel=5e-3)
    assert saved_and_run(blocks[-1]) == pytest.approx(1, rel=5e-3)
