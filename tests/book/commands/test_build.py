"""The build, on a miniature book."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from qmcrate.base import files
from qmcrate.base.files import CONTENT, PACKAGE, SHIPPED_RESULTS
from qmcrate.book.commands import build as building
from qmcrate.book.commands import chapters
from qmcrate.book.commands.chapters import Chapter
from qmcrate.book.commands.execute import execute
from qmcrate.book.studies import store


def write(content, name, code, text=""):
    kernel = {"name": "foreign", "display_name": "Foreign", "language": "python"}
    cells = [new_markdown_cell(f"# {name}\n\n{text}"), new_code_cell(code)]
    nbformat.write(
        new_notebook(cells=cells, metadata={"kernelspec": kernel}),
        content / "notebooks" / f"{name}.ipynb",
    )


@pytest.fixture
def content(tmp_path, monkeypatch):
    content = tmp_path / "content"
    shutil.copytree(CONTENT / "book", content / "book", ignore=shutil.ignore_patterns("*.ipynb"))
    shutil.copy(CONTENT / "_config.yml", content)
    (content / "notebooks").mkdir()
    (content / "_toc.yml").write_text(
        "format: jb-book\nroot: notebooks/one\nparts:\n- chapters:\n  - file: notebooks/two\n"
    )
    write(content, "one", "print(6 * 7)")
    write(content, "two", "pass")
    write(content, "scratch", "1 / 0")  # not in the contents, so never run
    monkeypatch.setattr(building, "CONTENT", content)
    monkeypatch.setenv("CI", "true")
    return content


def test_only_changed_notebooks_run_and_a_failure_keeps_the_last_book(content, tmp_path):
    def build():
        lines = []
        building.build(tmp_path / "out", lines.append)
        return sorted(line.split()[1] for line in lines if line.startswith("Executed"))

    page = tmp_path / "out" / "html" / "notebooks" / "one.html"
    assert build() == ["one", "two"]
    before = page.read_text()
    assert "42" in before
    assert build() == []
    write(content, "two", "pass", "[gone](gone.md)")
    for _ in range(2):
        with pytest.raises(ValueError, match=r"two, cell 1: .*gone\.md"):
            build()
    assert page.read_text() == before
    write(content, "two", "print(1)")
    assert build() == ["two"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("1 / 0", "two, cell 2: ZeroDivisionError"),
        ("import warnings; warnings.warn('odd')", "two, cell 2 warned.*odd"),
    ],
)
def test_an_error_or_a_warning_names_the_notebook_and_the_cell(content, tmp_path, code, message):
    write(content, "two", code)
    with pytest.raises(ValueError, match=message):
        building.build(tmp_path / "out")


def test_the_repository_is_linked_only_where_the_build_is_told_its_address(
    content, tmp_path, monkeypatch
):
    def built(name):
        building.build(tmp_path / "out")
        return (tmp_path / "out" / "html" / name).read_text("utf-8")

    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    for name in "notebooks/two.html", "_sources/notebooks/two.ipynb":
        assert "In a clone" in built(name)
        assert "github.com" not in built(name)
        assert "mybinder" not in built(name)

    monkeypatch.setenv("GITHUB_SERVER_URL", "https://github.com")
    monkeypatch.setenv("GITHUB_REPOSITORY", "owner/book")
    monkeypatch.setenv("GITHUB_SHA", "abc123")
    for name in "notebooks/two.html", "_sources/notebooks/two.ipynb":
        text = built(name)
        assert "https://github.com/owner/book/blob/abc123/notebooks/two.ipynb" in text
        assert "v2/gh/owner/book/abc123?urlpath=lab%2Ftree%2Fnotebooks%2Ftwo.ipynb" in text
        assert "qmcrate[lab] @ git+https://github.com/owner/book@abc123" in text
    assert 'The source is at <a href="https://github.com/owner/book">' in built("search.html")


CONCLUSION = """
from qmcrate.book.toolkit import Page
page = Page("1", globals())
page.conclude("The seed is 1.", holds=page.parameters.seed == 1)
"""


def test_a_false_conclusion_fails_the_build_and_is_named_in_a_readers_run(content, tmp_path):
    write(content, "two", CONCLUSION)
    path = content / "notebooks" / "two.ipynb"
    notebook = nbformat.read(path, 4)
    parameters = "# Parameters of this chapter\nseed = 0  # decides nothing"
    notebook.cells.insert(1, new_code_cell(parameters, metadata={"tags": ["parameters"]}))
    nbformat.write(notebook, path)
    with pytest.raises(ValueError, match="two, cell 3: This conclusion no longer holds: The seed"):
        building.build(tmp_path / "out")

    def shown(**parameters):
        executed = execute(Chapter(path), parameters, strict=False)
        data = executed.cells[-1].outputs[-1].data
        return data.get("text/markdown") or data["text/html"]

    assert shown(seed=1) == "The seed is 1."
    assert "Not supported by this run: “The seed is 1.”" in shown(seed=2)
    assert "Not supported" in shown()  # as when a reader edits the parameters in Jupyter


STORED = """
from qmcrate.book.toolkit import Page, need
page = Page("1", globals(), about="stored")
page.conclude("The seed is 1.", holds=need("the seed", page.results.settings["seed"], above=0))
page.conclude("The seed is 0.", holds=need("the seed", page.results.settings["seed"], below=1))
"""


def test_a_book_from_a_readers_results_says_so_and_marks_what_they_do_not_support(
    content, tmp_path
):
    write(content, "two", STORED)
    mine = shutil.copytree(SHIPPED_RESULTS / "second_seed", tmp_path / "<mine>")
    lines = []
    html = building.build(tmp_path / "out", lines.append, mine).parent / "notebooks"
    for name in "one", "two":
        assert "stored results in “&lt;mine&gt;” (seed = 1)" in (html / f"{name}.html").read_text()
    page = (html / "two.html").read_text()
    assert ">The seed is 1.</p>" in page
    for text in page, "".join(lines):
        assert "Not supported by the stored results: “The seed is 0.”" in text
        assert "The seed is 1, and would have to be below 1." in text
    with pytest.raises(ValueError, match="no longer holds: The seed is 1"):
        building.build(tmp_path / "out")

    record = store.load(mine, "table1")
    store.save(mine, record.extended(record.values[:1], {}, 0))
    with pytest.raises(ValueError, match="is unfinished"):
        building.build(tmp_path / "out", results=mine)
    (mine / "figure9.npz").unlink()
    with pytest.raises(ValueError, match=r"figure9\.npz does not exist"):
        building.build(tmp_path / "out", results=mine)


def test_the_key_notices_the_library_and_the_results_that_a_notebook_reads(
    content, tmp_path, monkeypatch
):
    monkeypatch.setattr(files, "PACKAGE", shutil.copytree(PACKAGE, tmp_path / "library"))
    monkeypatch.setattr(chapters, "PACKAGE", files.PACKAGE)
    results = shutil.copytree(SHIPPED_RESULTS, tmp_path / "results")
    write(content, "two", "page.results")

    def changed_by(path):
        notebooks = building.pages(content)
        before = [chapters.inputs_key(notebook, results) for notebook in notebooks]
        path.write_bytes(path.read_bytes() + b"\n")
        after = [chapters.inputs_key(notebook, results) for notebook in notebooks]
        return [old != new for old, new in zip(before, after, strict=True)]

    assert changed_by(tmp_path / "library" / "base" / "elementary.py") == [True, True]
    assert changed_by(tmp_path / "results" / "table1.npz") == [False, True]
    assert changed_by(tmp_path / "library" / "cli.py") == [False, False]


FIGURE = """
from qmcrate.book.display.figures import curve, panels, size_axes
from qmcrate.book.display.images import figure_html
figure, ax = panels()
curve(ax, [1, 2], [1, 0.5], "σ")
size_axes(ax, [1, 2], title="$n^{-1}$")
print(figure_html(figure, "1", "", ""))
"""
MATPLOTLIBRC = """
font.family: No Such Font
text.usetex: True
savefig.bbox: tight
axes.facecolor: black
text.latex.unicode: True  # Matplotlib has dropped this one
"""


def test_a_readers_matplotlibrc_changes_no_figure(content, tmp_path, monkeypatch):
    write(content, "two", FIGURE)
    notebook = content / "notebooks" / "two.ipynb"
    (tmp_path / "matplotlibrc").write_text(MATPLOTLIBRC)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path))
    monkeypatch.setattr(building, "pages", lambda _: [notebook])
    monkeypatch.setattr(building, "_replace_html", lambda *_: None)
    building.build(Path("out"))
    built = nbformat.read(tmp_path / "out" / "executed" / "two.ipynb", 4)
    run = execute(Chapter(notebook), {}, strict=False)  # as `qmcrate run` does, it reads the file
    image = built.cells[1].outputs[0].text
    assert "image/svg+xml" in image
    assert run.cells[1].outputs[0].text == image


@pytest.fixture
def executed(content, tmp_path, monkeypatch):
    """Execute both notebooks in one kernel, with no rendering, and return the cell of one."""
    monkeypatch.setenv("QMCRATE_WORKERS", "1")
    monkeypatch.setattr(building, "_replace_html", lambda *_: None)

    def executed(name="two"):
        building.build(tmp_path / "out")
        return nbformat.read(tmp_path / "out" / "executed" / f"{name}.ipynb", 4).cells[1]

    return executed


def test_a_chapter_inherits_the_loaded_library_and_nothing_else(content, executed):
    look_then_litter = (
        "import sys, warnings\n"
        "with warnings.catch_warnings(record=True) as caught: warnings.warn('heard')\n"
        "print('colorsys' in sys.modules, 'left' in dir(), len(In), len(caught))\n"
        "import colorsys; warnings.simplefilter('ignore'); left = 1"
    )
    for name in "one", "two":
        write(content, name, look_then_litter)
    printed = {executed(name).outputs[0].text for name in ("one", "two")}
    assert printed == {"False False 2 1\n", "True False 2 1\n"}


def test_outside_ci_a_warning_is_shown_and_the_book_is_built(
    content, executed, monkeypatch, capsys
):
    monkeypatch.delenv("CI")
    write(content, "two", "import warnings; warnings.warn('odd')")
    assert executed().outputs == []
    assert "two, cell 2 warned" in capsys.readouterr().err


def test_a_first_build_says_that_it_is_compiling(executed, monkeypatch):
    notices = []
    monkeypatch.setattr(building, "has_compiled_kernels", lambda: False)
    monkeypatch.setattr(building, "announce_compiling", lambda: notices.append("compiling"))
    executed()
    executed()  # which has nothing to do
    assert notices == ["compiling"]


def test_a_cell_may_take_longer_than_jupyters_default_limit(content, executed):
    write(content, "two", "import time; time.sleep(31); print('awake')")
    assert executed().outputs[0].text == "awake\n"


def test_someone_elses_html_folder_is_left_alone(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "mine.html").touch()
    with pytest.raises(ValueError, match="not made by qmcrate"):
        building.build(tmp_path)
