"""The product, installed into a clean environment outside the checkout."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml

from qmcrate.base.files import CONTENT, PACKAGE, library_files
from qmcrate.book.commands.chapters import pages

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


def test_conda_admits_the_pythons_from_the_projects_oldest_to_the_newest_that_is_tested():
    admitted = tomllib.loads((CONTENT / "pyproject.toml").read_text())["project"]["requires-python"]
    environment = yaml.safe_load((CONTENT / "environment.yml").read_text())
    assert f"python{admitted},<3.14" in environment["dependencies"]


def test_every_package_that_the_library_imports_is_declared():
    project = tomllib.loads((CONTENT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    declared |= {"qmcrate", "cloudpickle"}  # the second is used only beside Dask, which brings it

    providers = packages_distributions()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
                names = {name.lower().replace("_", "-") for name in providers.get(module, [module])}
                assert module in sys.stdlib_module_names or names & declared, (path, module)


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads((CONTENT / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((CONTENT / "CITATION.cff").read_text("utf-8"))["version"] == version


def test_make_falls_back_to_pip_where_uv_fails(tmp_path):
    for name in "requirements.lock", "pyproject.toml", ".venv/.created":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / ".venv/bin").mkdir()
    for name, body in {"uv": '[ "$2" != install ]', "python": 'echo "$@" >> calls'}.items():
        (tmp_path / ".venv/bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / ".venv/bin" / name).chmod(0o755)
    call("make", "-f", CONTENT / "Makefile", ".venv/.book", cwd=tmp_path)
    assert "install --constraint requirements.lock --editable ." in (tmp_path / "calls").read_text()


def test_the_numerics_work_with_only_the_packages_that_the_manual_lists(tmp_path):
    manual = (CONTENT / "docs" / "commands.md").read_text("utf-8")
    packages = re.search(r"^pip install (numpy .*)\npip install --no-deps \.$", manual, re.M)[1]
    pinned = "--constraint", CONTENT / "requirements.lock"
    uv("venv", "--python", sys.executable, tmp_path)
    uv("pip", "install", "--python", tmp_path, *pinned, *packages.split())
    uv("pip", "install", "--python", tmp_path, "--no-deps", "--editable", CONTENT)
    program = """
import qmcrate as qr
[getattr(qr, name) for name in qr.__all__]
qr.integrate(qr.LognormalDiffusion(qr.MaternField(terms=2)), 4)
qr.exact_rmse(qr.Lognormal(1.0), 4)
print(qr.expectation(qr.Integrand(lambda x: x**2, 1, "uniform"), checkpoint="work").value)
"""
    printed = call(tmp_path / "bin" / "python", "-c", program, cwd=tmp_path)
    assert float(printed) == pytest.approx(1 / 3, rel=1e-3)


def files_in(folder):
    return {
        p: p.stat().st_mtime_ns for p in folder.rglob("*") if p.is_file() and p.suffix != ".pyc"
    }


def installed(package, folder):
    """Return a new environment that has the package, and check that it has all the sources."""
    source, environment = folder / "source", folder / "environment"
    source.mkdir()
    for name in SOURCES.split():
        copy = shutil.copytree if (CONTENT / name).is_dir() else shutil.copy
        copy(CONTENT / name, source / name)
    uv("venv", "--python", sys.executable, environment)
    pinned = "--constraint", CONTENT / "requirements.lock"
    uv("pip", "install", "--python", environment, *pinned, package(source))
    shutil.rmtree(source)
    (root,) = environment.glob("lib/*/site-packages/qmcrate")
    for path in library_files():
        assert (root / path.relative_to(PACKAGE)).read_bytes() == path.read_bytes()
    results = CONTENT.glob("results/**/[!.]*.*")
    for path in (*pages(CONTENT), *results, *CONTENT.glob("book/_static/*")):
        assert (root / "content" / path.relative_to(CONTENT)).read_bytes() == path.read_bytes()
    return environment


def test_a_git_url_installs_everything_and_compiles_outside_itself(tmp_path):
    environment = installed(git_url, tmp_path)
    before, kernels = files_in(environment), tmp_path / "kernels"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(kernels)}}
    assert "your_integrand" in call(environment / "bin" / "qmcrate", "list", **options)
    call(
        environment / "bin" / "python",
        "-c",
        "import qmcrate; qmcrate.Sobol().points(2, 3)",
        **options,
    )
    assert files_in(kernels)
    assert files_in(environment) == before


def test_a_wheel_builds_runs_and_checks_without_writing_to_itself(tmp_path, built_book):
    environment, work = installed(wheel, tmp_path), tmp_path / "work"
    before = files_in(environment)
    # The other chapters come from the checkout's cache, whose keys depend on content alone.
    shutil.copytree(built_book / "executed", work / "_build" / "executed")
    (work / "_build" / "executed" / "index.ipynb").unlink()
    shutil.copy(CONTENT / "results" / "table1.npz", work)

    def qmcrate(*arguments):
        return call(environment / "bin" / "qmcrate", *arguments, cwd=work)

    assert re.findall(r"Executed (\w+)", qmcrate("build")) == ["index"]
    assert (work / "_build" / "html" / "book" / "scorecard.html").is_file()
    qmcrate("run", "3_1_lognormal_exponent", "-p", "sigma", "0.5")
    assert len(list(work.glob("qmcrate-runs/*/3_1_lognormal_exponent.*"))) == 2
    assert "ok     table1" in qmcrate("check", "--results", work)
    assert files_in(environment) == before
