"""The product, installed into a clean environment outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml

from qmcrate.base.files import CONTENT

SOURCES = "lib notebooks book docs results _config.yml _toc.yml pyproject.toml README.md LICENSE"


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments):
    return call(sys.executable, "-m", "uv", *arguments)


def wheel(source):
    uv("build", "--wheel", "--python", sys.executable, source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Test"]:
        call("git", *identity, *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize(
    "system", ["x86_64-manylinux_2_28", "windows", "aarch64-apple-darwin", "x86_64-apple-darwin"]
)
def test_the_lock_satisfies_the_project_with_wheels_alone(system, python):
    lock = CONTENT / "requirements.lock"
    resolved = uv(
        *("pip", "compile", CONTENT / "pyproject.toml", "--extra", "cluster", "--extra", "dev"),
        *("--extra", "lab", "--constraint", lock, "--only-binary", ":all:"),
        *("--no-header", "--no-annotate", "--no-python-downloads"),
        *("--python-platform", system, "--python-version", python),
    ).split()
    assert set(resolved) <= set(lock.read_text().split())
    assert {"numba", "llvmlite"} <= {pin.partition("==")[0] for pin in resolved}


def test_conda_admits_every_python_that_the_project_does():
    admitted = tomllib.loads((CONTENT / "pyproject.toml").read_text())["project"]["requires-python"]
    environment = yaml.safe_load((CONTENT / "environment.yml").read_text())
    assert f"python{admitted}" in environment["dependencies"]


def files_in(folder):
    return {
        p: p.stat().st_mtime_ns for p in folder.rglob("*") if p.is_file() and p.suffix != ".pyc"
    }


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_builds_runs_and_checks_without_writing_to_itself(
    package, tmp_path, built_book
):
    source, environment, work = (tmp_path / name for name in ("source", "environment", "work"))
    source.mkdir()
    for name in SOURCES.split():
        (shutil.copytree if (CONTENT / name).is_dir() else shutil.copy)(
            CONTENT / name, source / name
        )
    uv("venv", "--python", sys.executable, environment)
    uv(
        "pip",
        "install",
        "--python",
        environment,
        "--constraint",
        CONTENT / "requirements.lock",
        package(source),
    )
    shutil.rmtree(source)
    before = files_in(environment)

    # The other chapters come from the checkout's cache, whose keys depend on content alone.
    shutil.copytree(built_book / "executed", work / "_build" / "executed")
    (work / "_build" / "executed" / "index.ipynb").unlink()
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    def qmcrate(*arguments):
        return call(environment / "bin" / "qmcrate", *arguments, cwd=work, env=variables)

    assert re.findall(r"Executed (\w+)", qmcrate("build")) == ["index"]
    assert (work / "_build" / "html" / "book" / "scorecard.html").is_file()
    qmcrate("run", "3_1_lognormal_exponent", "-p", "sigma", "0.5")
    assert len(list(work.glob("qmcrate-runs/*/3_1_lognormal_exponent.*"))) == 2
    assert "ok     verdicts" in qmcrate("check")
    assert files_in(environment) == before
