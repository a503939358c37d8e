"""Readers have downloaded the chapters of earlier releases, and these must keep running."""

import inspect
import io
import re
import subprocess
import tarfile
from importlib import import_module
from pathlib import Path

import pytest

from qmcrate.base.files import CONTENT, PACKAGE
from qmcrate.book import toolkit

RELEASES = "304398b", "230cad2", "c655ee0", "87ca714", "f0a5003"
LINES = Path(__file__).with_name("names.txt").read_text().splitlines()
TOOLKIT = Path(__file__).with_name("toolkit.txt").read_text().splitlines()


@pytest.mark.parametrize("line", [line for line in LINES + TOOLKIT if not line.startswith("#")])
def test_a_released_name_is_there_and_takes_its_old_arguments(line):
    path, is_callable, listed = line.removesuffix(")").partition("(")
    module, _, name = f"qmcrate.{path}".rpartition(".")
    found = getattr(import_module(module), name)
    if is_callable:
        old = re.findall(r"\w+", listed)
        present = list(inspect.signature(found).parameters.values())
        assert [parameter.name for parameter in present[: len(old)]] == old
        assert all(added.default is not added.empty for added in present[len(old) :])


def test_each_name_of_the_toolkit_is_listed():
    listed = {re.match(r"book\.toolkit\.(\w+)", line)[1] for line in TOOLKIT if line[0] != "#"}
    assert {name for name in vars(toolkit) if not name.startswith("_")} == listed


def test_an_old_module_can_be_taken_from_its_old_package():
    from qmcrate.report.claims import rule

    assert rule.span([0.1, 0.3]) == "0.10 to 0.30"


def test_the_present_library_uses_nothing_that_is_kept_for_old_chapters():
    users = [
        path for path in PACKAGE.rglob("*.py") if "qmcrate.released" in path.read_text("utf-8")
    ]
    outside = [path for path in users if path.parent.name != "released"]
    assert outside == [PACKAGE / "__init__.py"]


@pytest.mark.thorough
@pytest.mark.parametrize("release", RELEASES)
def test_the_pages_of_a_release_run_and_its_results_pass(release, tmp_path, command):
    archive = subprocess.check_output(["git", "archive", release], cwd=CONTENT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path, filter="data")
    checked = command("check", "--results", tmp_path / "results")
    assert checked.returncode == 0, checked.stdout
    for page in [*tmp_path.glob("notebooks/*.ipynb"), *tmp_path.glob("book/*.ipynb")]:
        done = command(page, "out.ipynb", program="papermill", cwd=tmp_path)
        assert done.returncode == 0, f"{page.name}: {done.stderr[-2000:]}"
