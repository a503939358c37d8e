"""`qmcrate build`: execute the notebooks that changed, then render the book."""

import json
import shutil
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import chdir
from html import escape
from importlib import import_module
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import NamedTuple

import nbformat
import yaml

from qmcrate.base.files import (
    CONTENT,
    SHIPPED_RESULTS,
    exclusive,
    fingerprint,
    library_files,
    versions,
    write_atomically,
)
from qmcrate.base.kernel_folder import has_compiled_kernels
from qmcrate.base.refusal import Refusal
from qmcrate.base.workers import announce_compiling, duration, worker_count
from qmcrate.book.claims.recorded import read_recorded
from qmcrate.book.commands.chapters import EXECUTING, Chapter, inputs_key, pages
from qmcrate.book.commands.execute import execute_in
from qmcrate.book.commands.kernels import Kernel, new_kernel
from qmcrate.book.commands.launching import how_to_run, known_repository, source_link
from qmcrate.book.commands.renderer import Renderer, waiting_renderer
from qmcrate.book.commands.run import conclusion_lines
from qmcrate.book.commands.run_files import write_run_files
from qmcrate.book.commands.staging import flag_unsupported, linked_to_files, put_under_the_summary
from qmcrate.book.commands.versions_page import fill_in_versions
from qmcrate.book.notebook.scraps import results_in
from qmcrate.book.studies.plans import STUDIES
from qmcrate.book.studies.results import Results, complete_results
from qmcrate.book.studies.settings import differences, in_words

Report = Callable[[str], None]

_STAMP = ".qmcrate-build"  # in the HTML's folder; it holds a digest of what was rendered
_MOST_KERNELS = 6  # each takes up to 1 GB
_BESIDE_PAGES = "_*.yml", "book/*.bib", "book/_static/*.*"
# These can change only the HTML.
_RENDERING = (
    "jupyter-book",
    "myst-nb",
    "plotly",
    "pydata-sphinx-theme",
    "sphinx",
    "sphinx-book-theme",
    "sphinx-mathjax-offline",
    "sphinxcontrib-bibtex",
)
_DOWNLOADS = "data"  # in the HTML's folder; it has a folder of files for each page


class _Source(NamedTuple):
    """The stored results that a build reads, and what its pages say if those are a reader's."""

    folder: Path = SHIPPED_RESULTS
    notice: str = ""

    def key(self, notebook: Path) -> str:
        """Conclusions may fail with a reader's results, so the book must not reuse those pages."""
        is_readers = bool(self.notice) and _reads_stored_results(notebook)
        return inputs_key(notebook, self.folder) + (" for a reader" if is_readers else "")


def build(
    folder: Path,
    report: Report = print,
    results: Path | None = None,
    renderer: Renderer | None = None,
) -> Path:
    """Bring `folder`/html up to date and return its front page. A failure leaves it as it was.

    With `results`, the book reads that folder of stored results in the place of its own. A
    `renderer` that was started earlier has had more time for its imports.
    """
    if renderer is None:
        with waiting_renderer(is_for_the_book=True) as renderer:
            return build(folder, report, results, renderer)

    html = folder / "html"
    if html.exists() and any(html.iterdir()) and not (html / _STAMP).exists():
        raise Refusal(f"{html} was not made by qmcrate. Choose another folder with --out.")
    source = _Source() if results in (None, SHIPPED_RESULTS) else _readers_source(results)
    files = [path for pattern in _BESIDE_PAGES for path in CONTENT.glob(pattern)] + pages(CONTENT)
    notebooks = [path for path in files if path.suffix == ".ipynb"]
    cache = folder.absolute() / "executed"

    with exclusive(folder):
        outdated = [path for path in notebooks if not _is_current(path, cache, source)]
        _execute_all(outdated, cache, source, report)
        copies = {path: cache / path.name if path in notebooks else path for path in files}
        # The library counts too, because the manual shows its docstrings.
        stamp = fingerprint([*copies.values(), *library_files()])
        stamp += f"{versions(*_RENDERING)}{source.notice!a}{known_repository()!a}"
        if not (html / _STAMP).exists() or (html / _STAMP).read_text() != stamp:
            report("Rendering the book")
            _replace_html(html, copies, source, stamp, renderer)
        if source.notice:
            _report_unsupported([cache / path.name for path in notebooks], report)
    return html / "index.html"


def _readers_source(folder: Path) -> _Source:
    """Refuse a folder that the pages could not use."""
    results = complete_results(folder)
    digests = {study: results.record(study).values_digest for study in STUDIES}
    if read_recorded(folder).values_sha256 != digests:
        raise Refusal(f"The run in {folder} is unfinished. Run `qmcrate reproduce` on it again.")
    changed = differences(results.settings, Results(SHIPPED_RESULTS).settings)
    settings = f" ({in_words(changed)})" if changed else ""
    notice = (
        f"This copy of the book is built from the stored results in “{folder.resolve().name}”"
        f"{settings}, and not from its own. A conclusion that they do not support is marked. The "
        "summaries and the other fixed text still describe the book's own results."
    )
    return _Source(folder.resolve(), notice)


def _report_unsupported(executed: list[Path], report: Report) -> None:
    for path in executed:
        conclusions = results_in(nbformat.read(path, as_version=4))["conclusions"]
        if not all(conclusion["holds"] for conclusion in conclusions):
            report("\n".join([f"\n{path.stem}", *conclusion_lines(conclusions)]))


def _is_current(notebook: Path, cache: Path, source: _Source) -> bool:
    try:
        executed = json.loads((cache / notebook.name).read_bytes())
        return executed["metadata"]["qmcrate"]["key"] == source.key(notebook)
    except (OSError, ValueError, KeyError):
        return False  # missing or damaged


def _execute_all(notebooks: list[Path], cache: Path, source: _Source, report: Report) -> None:
    """Share the notebooks among a few kernels, each of which takes the next when it is free."""
    if not notebooks:
        return
    if not has_compiled_kernels():
        announce_compiling()  # the notebooks themselves are told to keep quiet
    # A chapter must not warn. Matplotlib does when it first lists the fonts, and also of an
    # outdated line in a matplotlibrc. An empty one in the working folder hides all others.
    import_module("matplotlib.font_manager")
    write_atomically(cache / "matplotlibrc", b"")

    # The pages that read the stored results share much of their work, so they stand at the far end
    # of the queue, from which only the second kernel takes. The book's first chapters are its
    # quickest, so they stand where the kernels meet, and none has long to wait at the end.
    stored = [path for path in notebooks if _reads_stored_results(path)]
    waiting = deque([path for path in notebooks if path not in stored][::-1] + stored[::-1])

    def work(take: Callable[[], Path]) -> None:
        with new_kernel(True, source.folder if source.notice else None) as kernel:
            while notebook := _next_or_none(take):
                _execute_one(kernel, notebook, cache, source.key(notebook), report)

    count = min(worker_count(None), _MOST_KERNELS, len(notebooks))
    with chdir(cache), ThreadPoolExecutor(count) as pool:
        try:
            ends = [waiting.pop if k == 1 else waiting.popleft for k in range(count)]
            for worker in as_completed([pool.submit(work, take) for take in ends]):
                worker.result()
        finally:
            waiting.clear()  # after a failure or Ctrl-C, no further notebook starts


def _reads_stored_results(notebook: Path) -> bool:
    return b"page.results" in notebook.read_bytes()


def _next_or_none(take: Callable[[], Path]) -> Path | None:
    try:
        return take()
    except IndexError:
        return None


def _execute_one(kernel: Kernel, notebook: Path, cache: Path, key: str, report: Report) -> None:
    start = time.perf_counter()
    executed = execute_in(kernel, Chapter(notebook), {})
    seconds = time.perf_counter() - start
    executed.metadata["qmcrate"] = {"key": key, "seconds": seconds}
    write_atomically(cache / notebook.name, nbformat.writes(executed).encode())
    report(f"Executed {notebook.stem} in {duration(seconds)}")


def _replace_html(
    html: Path, copies: dict[Path, Path], source: _Source, stamp: str, renderer: Renderer
) -> None:
    """Render copies of the sources, and put the result in place only if that succeeds."""
    with TemporaryDirectory(dir=html.parent) as temporary:
        staged = Path(temporary)
        executed = {}
        for original, path in copies.items():
            copy = staged / original.relative_to(CONTENT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
            if copy.suffix == ".ipynb":
                executed[copy.stem] = _stage_notebook(copy)
            elif copy.name == "versions.md":
                notebooks = [path for path in copies.values() if path.suffix == ".ipynb"]
                packages = versions(*EXECUTING, "jupyter-book")
                fill_in_versions(copy, packages, notebooks, source.folder)
        _configure(staged / "_config.yml", source.notice)
        with ThreadPoolExecutor(1) as pool:  # the renderer keeps only one core busy
            rendering = pool.submit(renderer.render, staged)
            for name, notebook in executed.items():
                write_run_files(notebook, name, staged / _DOWNLOADS / name)
        rendered = rendering.result()
        (staged / _DOWNLOADS).rename(rendered / _DOWNLOADS)
        (rendered / _STAMP).write_text(stamp)
        if html.exists():
            html.rename(staged / "replaced")
        rendered.rename(html)


def _stage_notebook(path: Path) -> nbformat.NotebookNode:
    """Replace a notebook's data by links to files, and return the notebook as it was."""
    notebook = nbformat.read(path, as_version=4)
    # Every page is one folder deep.
    staged = linked_to_files(notebook, address=f"../{_DOWNLOADS}/{path.stem}/")
    in_repository = PurePosixPath(path.parent.name, path.name)
    put_under_the_summary(staged, how_to_run(in_repository, known_repository()))
    flag_unsupported(staged, results_in(notebook)["conclusions"])
    nbformat.write(staged, path)
    return notebook


def _configure(config_file: Path, notice: str) -> None:
    """Have every page show a notice at its top, and the repository's address at its foot."""
    config = yaml.safe_load(config_file.read_text(encoding="utf-8"))
    theme = config["sphinx"]["config"]["html_theme_options"]
    if notice:
        theme["announcement"] = escape(notice)
    if repository := known_repository():
        theme["extra_footer"] += f" {source_link(repository)}"
    config_file.write_text(yaml.safe_dump(config), encoding="utf-8")
