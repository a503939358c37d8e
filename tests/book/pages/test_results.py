"""What the built book records of each chapter."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import qmcrate as qr
from qmcrate.base.files import CONTENT
from qmcrate.book.commands.chapters import chapters, pages
from qmcrate.book.commands.execute import execute_in
from qmcrate.book.commands.kernels import new_kernel
from qmcrate.book.notebook.scraps import results_in

NOTEBOOKS = {path.stem: path for path in pages(CONTENT) if path.suffix == ".ipynb"}
RELEASED = (CONTENT / "tests" / "released" / "results.txt").read_text().splitlines()


@pytest.fixture(scope="module")
def recorded(built_book):
    files = {name: built_book / "html" / "data" / name / "results.json" for name in NOTEBOOKS}
    return {name: json.loads(path.read_bytes()) for name, path in files.items()}


def names_in(results):
    """Yield the lines of tests/released/results.txt for one page."""
    page = results["chapter"]
    yield from (f"{page} value {name}" for name in results["values"])
    yield from (f"{page} conclusion {each['name']}" for each in results["conclusions"])
    for table, rows in results["tables"].items():
        yield f"{page} table {table} {' '.join(rows[0])}"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_released_name_is_lost_and_each_new_one_is_listed(recorded, name):
    released = {line for line in RELEASED if line.startswith(f"{name} ")}
    assert set(names_in(recorded[name])) == released


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_names_are_plain_and_distinct_and_numbers_are_not_text(recorded, name):
    results = recorded[name]
    scraps = [*results["values"], *results["tables"], "parameters", "conclusions"]
    assert len(set(scraps)) == len(scraps)
    in_sweep = {*results["parameters"], "run", "status", "unsupported", "error"}
    assert not in_sweep & results["values"].keys()
    for line in names_in(results):
        assert re.fullmatch(r"[a-z0-9_ ]+", line)
        assert not re.search(r" conclusion_\d", line)
    assert all(np.isfinite(value).all() for value in results["values"].values())
    cells = [cell for rows in results["tables"].values() for row in rows for cell in row.values()]
    texts = {cell for cell in cells if isinstance(cell, str)}
    assert not [text for text in texts if re.fullmatch(r"[-−+\d.,e%†\[\] ]*\d[%†\]]?", text)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_table_and_figure_of_the_book_can_be_downloaded(built_book, recorded, name):
    page = built_book / "html" / NOTEBOOKS[name].parent.name / f"{name}.html"
    soup = BeautifulSoup(page.read_text("utf-8"), "html.parser")
    figures = soup.select("figure.qmcrate, p.table-as-file")
    assert len(figures) == len(recorded[name]["tables"])
    for figure, rows in zip(figures, recorded[name]["tables"].values(), strict=True):
        files = {link.text: page.parent / link["href"] for link in figure.select("a[download]")}
        assert pd.read_csv(files["CSV"]).shape == (len(rows), len(rows[0]))
        assert figure.img is None or files["PDF"].read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", chapters())
def test_the_manual_explains_each_value(recorded, name):
    manual = (CONTENT / "docs" / "names.md").read_text("utf-8")
    (row,) = re.findall(rf"^\| `{name}` .*", manual, re.MULTILINE)
    words = set(re.findall(r"`(\w+)`", row))
    words |= {f"{word}_{end}" for word in re.findall(r"`(\w+)`†", row) for end in ("low", "high")}
    words |= {start + end for start in words for end in words if end.startswith("_")}
    assert recorded[name]["values"].keys() <= words
    assert re.search(r"\| `(\w+)`[^|]*\|$", row)[1] in recorded[name]["tables"]


@pytest.mark.parametrize("name", chapters())
def test_only_cells_that_are_tagged_read_the_stored_run(recorded, name):
    for cell in chapters()[name].read().cells:
        if cell.cell_type == "code":
            is_tagged = "stored" in cell.metadata.get("tags", [])
            assert ("if page.stored_part():" in cell.source) == is_tagged
            assert is_tagged or "page.results" not in cell.source


def test_the_recorded_numbers_are_the_librarys(recorded):
    def values(name):
        return recorded[name]["values"]

    g = qr.Lognormal([2.0, 1.0, 1.0])
    assert values("3_1_lognormal_exponent")["predicted_rate"] == pytest.approx(
        qr.predicted_rate(g, 21), rel=1e-14
    )
    assert values("sharper_rate")["model_rate"] == pytest.approx(qr.perfect_net_rate(g, 16))

    study = qr.convergence(g, range(8, 15), repetitions=200)
    rate = study.rate(log2_n=[12, 13, 14])
    found = [values("5_1_lognormal_tables")[name] for name in ("rate", "rate_low", "rate_high")]
    assert found == pytest.approx([rate.value, rate.low, rate.high], rel=1e-12)
    boxes = pd.DataFrame(recorded["5_1_lognormal_tables"]["tables"]["errors"]).query(
        "method == 'plain'"
    )
    assert list(boxes["median"]) == pytest.approx(np.median(study.rmse, axis=0), rel=1e-12)
    assert boxes.exact.iloc[-1] == pytest.approx(qr.exact_rmse(g, 14) / 30**0.5, rel=1e-4)

    g = qr.Lognormal([1.0, 0.5])
    points = pd.DataFrame(recorded["1_introduction"]["tables"]["exact_errors"])
    curve = points.query("panel == 2 and curve == 'RQMC'")
    exact = [qr.exact_rmse(g, int(np.log2(n))) / g.mean for n in curve.x]
    assert len(curve) == 9
    assert list(curve.y) == pytest.approx(exact, rel=1e-4)


@pytest.fixture(scope="module")
def kernel():
    with new_kernel(is_for_the_book=True) as kernel:
        yield kernel


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name for name, c in chapters().items() if "seed" in c.parameters])
@pytest.mark.parametrize("seed", range(1, 6))
def test_the_conclusions_hold_with_another_seed(name, seed, kernel):
    conclusions = results_in(execute_in(kernel, chapters()[name], {"seed": seed}))["conclusions"]
    assert conclusions
    assert [each for each in conclusions if not each["holds"]] == []
