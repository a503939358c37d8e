import json
import math
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmcrate.book.commands.chapters import chapters
from qmcrate.book.commands.parameter_files import as_name, varied_parameters
from qmcrate.book.commands.sweep import grid

EXPONENT = "sweep", "3_1_lognormal_exponent"
MODEL = """
import os
from pathlib import Path

def f(y):
    if y.shape[1] == 2 and Path("broken").exists():
        os._exit(1)
    return {factor} * (y**2).sum(axis=1)
"""


def test_a_grid_gives_one_table_and_resumes_after_an_interruption(tmp_path, command):
    arguments = [*EXPONENT, "--vary", "sigma", "[[0.5], [3, 4]]", "--vary", "log2_n", "[10, 20]"]
    arguments += ["-p", "C", "2", "--out", tmp_path]
    with subprocess.Popen(
        [Path(sys.executable).with_name("qmcrate"), *arguments],
        stdout=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith("Run 2 of 4") for line in process.stdout)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode != 0
    assert list(pd.read_csv(tmp_path / "sweep.csv").status) == ["done", *["not run"] * 3]
    first = tmp_path / "sigma_0.5-log2_n_10" / "results.json"
    written = first.stat().st_mtime_ns

    done = command(*arguments)
    assert done.returncode == 0, done.stderr
    assert "1 of 4 runs are done" in done.stdout
    assert first.stat().st_mtime_ns == written
    runs = pd.read_csv(tmp_path / "sweep.csv")
    assert len(runs) == 4
    for run in runs.itertuples():
        a_star = math.hypot(*json.loads(run.sigma)) / math.sqrt(2 * math.log(2**run.log2_n / run.C))
        assert run.a_star == pytest.approx(a_star, rel=1e-14)
        assert (tmp_path / run.run / "figures" / "predicted_rates.pdf").is_file()
    assert list(runs.unsupported.fillna("")) == ["target_rate_is_out_of_reach"] * 2 + [""] * 2
    joined = pd.read_csv(tmp_path / "tables" / "predicted_rates.csv")
    assert joined.groupby(["sigma", "log2_n"]).size().nunique() == 1
    assert set(joined.run) == set(runs.run)

    fewer = command(*(str(each).replace("[10, 20]", "[10]") for each in arguments))
    assert "earlier runs, which are kept: sigma_0.5-log2_n_20, sigma_3_4-log2_n_20." in fewer.stdout

    other = command(*arguments, "-p", "target_rate", "0.5")
    assert other.returncode == 1
    assert "holds a run with target_rate = 0.9," in other.stderr
    assert first.stat().st_mtime_ns == written


def test_a_run_that_kills_its_kernel_stops_no_other_and_an_edited_model_runs_again(
    tmp_path, command
):
    def sweep(dims):
        options = "-p integrand =model.py:f -p study false -p target_error 0.01 --out out"
        done = command(
            "sweep", "your_integrand", "--vary", "dim", dims, *options.split(), cwd=tmp_path
        )
        return done, pd.read_csv(tmp_path / "out" / "sweep.csv")

    (tmp_path / "=model.py").write_text(MODEL.format(factor=1))
    (tmp_path / "broken").touch()
    done, runs = sweep("[2, 3]")
    assert done.returncode == 1
    assert "1 of 2 runs failed" in done.stderr
    assert list(runs.status) == ["failed", "done"]
    assert "kernel died" in runs.error[0]
    assert runs["mean"][1] == pytest.approx(3, abs=0.02)
    assert set(runs.integrand) == {"'=model.py:f"}

    (tmp_path / "broken").unlink()
    (tmp_path / "=model.py").write_text(MODEL.format(factor=10))
    done, runs = sweep("[2, 3]")
    assert done.returncode == 0, done.stderr
    assert list(runs["mean"]) == pytest.approx([20, 30], abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5_2_2_pde_rates --vary nu [0.5,-1]", "nu = -1 is not allowed"),
        ("5_2_2_pde_rates --vary gamma [7,3]", "Nothing was run, because of gamma = 3"),
        ("5_2_2_pde_rates --vary nu [1,2] -p nu 3", "nu is given twice"),
    ],
)
def test_every_value_is_checked_before_the_first_run(tmp_path, command, arguments, message):
    done = command("sweep", *arguments.split(), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("sigma", "1 2", "must be a list in brackets"),
        ("sigma", "[]", "must be a list in brackets"),
        ("sigma", "[1, 2", "must be a list in brackets"),
        ("sigma", "[{a: 1}]", "must be a list in brackets"),
        ("sigma", "[1, 1.0]", r"gives sigma = \[1.0\] twice"),
        ("sigma", "[[[1]]]", "is not allowed"),
        ("sigam", "[1, 2]", "Did you mean 'sigma'"),
        ("log2_n", "[[10, 11]]", "is not allowed"),
    ],
)
def test_a_bad_list_is_refused(name, text, message):
    with pytest.raises(ValueError, match=message):
        grid(chapters()["3_1_lognormal_exponent"], {}, varied_parameters([(name, text)]))


def test_no_run_computes_the_stored_parts_unless_they_are_asked_for():
    chapter, lists = chapters()["5_2_2_pde_rates"], {"nu": [0.5, 4.5]}
    for fixed, expected in ({}, False), ({"show_stored": "yes"}, True):
        assert [p.overrides["show_stored"] for p in grid(chapter, fixed, lists)] == [expected] * 2


VECTORS = st.lists(st.floats(allow_nan=False), min_size=1, max_size=12)


@given(st.tuples(VECTORS, VECTORS) | st.tuples(st.text("aA./ "), st.text("aA./ ")))
def test_a_runs_folder_is_safe_and_its_own_even_where_case_is_ignored(values):
    first, second = values
    names = [as_name({"x": value}) for value in (first, second)]
    assert Path(names[0]).name == names[0]
    assert len(names[0]) < 50
    assert names[0].lower() != names[1].lower() or first == second
