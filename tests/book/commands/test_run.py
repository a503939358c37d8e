"""What a reader gets from `qmcrate run`, and from plain papermill."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scrapbook
from bs4 import BeautifulSoup

import qmcrate as qr
from qmcrate.base.files import CONTENT
from qmcrate.book.commands.chapters import chapters
from qmcrate.book.commands.run_files import make_room

ROUGH = "-p nu 0.5 -p bases meyer -p dimensions 4 -p cells 4 -p log2_n_max 7"


def results_of(folder):
    return json.loads((folder / "results.json").read_bytes())


def article(page):
    return BeautifulSoup(page.read_text("utf-8"), "html.parser").select_one("article.bd-article")


@pytest.fixture(scope="module")
def rough(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("rough")
    done = command("run", "5_2_2_pde_rates", *ROUGH.split(), "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_recorded_rates_are_the_librarys_to_the_last_digit(rough):
    field = qr.MaternField(0.5, basis="meyer", terms=4)
    results = results_of(rough)
    rows = {row["setting"]: row for row in results["tables"]["rates"]}
    for setting, scale in (0, 1), (3, 2):
        pde = qr.LognormalDiffusion(field, scale, 4)
        rate = qr.convergence(pde, range(5, 8)).rate()
        found = [rows[setting][name] for name in ("norm", "rate", "rate_low", "rate_high")]
        assert found == pytest.approx([pde.growth, rate.value, rate.low, rate.high], rel=1e-12)
    norms, rates = ([row[name] for row in rows.values()] for name in ("norm", "rate"))
    assert results["values"]["slope"] == pytest.approx(-np.polyfit(norms, rates, 1)[0])
    assert (results["format"], results["chapter"]) == (1, "5_2_2_pde_rates")
    assert results["parameters"]["bases"] == ["meyer"]
    assert results["parameters"].keys() == chapters()["5_2_2_pde_rates"].parameters.keys()
    assert results["versions"]["numpy"] == np.__version__


def test_the_csv_has_the_same_rows_and_the_pdf_is_a_vector_drawing(rough):
    sheet = pd.read_csv(rough / "tables" / "rates.csv")
    rows = results_of(rough)["tables"]["rates"]
    pd.testing.assert_frame_equal(sheet, pd.DataFrame(rows), rtol=1e-14, atol=0)
    pdf = (rough / "figures" / "rates.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/FontFile2" in pdf
    assert b"/Subtype /Image" not in pdf


def test_a_changed_run_opens_with_its_own_figure_and_concludes_nothing_from_the_stored_run(rough):
    page = article(rough / "5_2_2_pde_rates.html")
    first = page.select_one("figure")
    assert "with ν = 0.5" in first.text
    assert first.find_parent("details") is None
    assert page.text.index("with ν = 0.5") < page.text.index("summary of this chapter")
    assert "observation is reproduced" not in page.text
    assert {each["about"] for each in results_of(rough)["conclusions"]} == {"run"}
    links = [link["href"] for link in page.select("a[download]")]
    assert {"figures/rates.pdf", "tables/rates.csv", "results.json"} <= set(links)
    assert all((rough / link).is_file() for link in links)


def test_the_stored_run_follows_the_readers_if_they_ask_and_is_gone_when_they_do_not(
    tmp_path, command
):
    arguments = "run", "5_2_2_pde_rates", *ROUGH.split(), "--out", tmp_path
    assert command(*arguments, "-p", "show_stored", "true").returncode == 0
    abouts = [each["about"] for each in results_of(tmp_path)["conclusions"]]
    assert abouts == sorted(abouts)
    assert set(abouts) == {"run", "stored"}
    text = article(tmp_path / "5_2_2_pde_rates.html").text
    order = "Run it yourself", "From the stored run", "observation is reproduced", "Exercise 1"
    assert sorted(order, key=text.index) == list(order)

    (tmp_path / "figures" / "mine.pdf").touch()
    assert command(*arguments).returncode == 0
    assert {path.stem for path in tmp_path.glob("figures/*")} == {"rates", "errors", "mine"}


def test_an_unsupported_conclusion_is_named_on_the_page_in_the_terminal_and_in_the_file(
    tmp_path, command
):
    done = command("run", "3_1_lognormal_exponent", "-p", "sigma", "0.7 0.4", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    needed = 0.65 / (2 * 0.1**2) / np.log(2)
    failure = f"The log₂ n that is needed is {needed:.1f}, and would have to be above 150."
    (conclusion,) = results_of(tmp_path)["conclusions"]
    assert (conclusion["holds"], conclusion["failed"]) == (False, [failure])
    page = article(tmp_path / "3_1_lognormal_exponent.html")
    for text in done.stdout, page.text:
        assert conclusion["text"] in text
        assert failure in text
    assert conclusion["name"] in done.stdout
    assert page.select_one(page.select_one(".qmcrate-box a")["href"])
    assert "No computer will ever" not in page.text


@pytest.mark.parametrize("content", ['{"mine": 1}', "[1", "[]"])
def test_someone_elses_results_file_is_kept(tmp_path, content):
    for name in "results.json", "results-1.json":
        (tmp_path / name).write_text(content)
    make_room(tmp_path, "lattices", print)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "results-1.json": content,
        "results-2.json": content,
    }


def test_scrapbook_reads_the_same_data_from_plain_papermill(rough, tmp_path, command):
    out = tmp_path / "out.ipynb"
    done = command(chapters()["5_2_2_pde_rates"].path, out, *ROUGH.split(), program="papermill")
    assert done.returncode == 0, done.stderr
    results = results_of(rough)
    expected = results["values"] | results["tables"]
    expected |= {name: results[name] for name in ("parameters", "conclusions")}
    assert dict(scrapbook.read_notebook(str(out)).scraps.data_dict) == expected
    assert "rests on the stored run" in out.read_text("utf-8")


def test_the_manuals_recipe_for_ci_passes_and_can_fail(tmp_path):
    manual = (CONTENT / "docs" / "runs.md").read_text("utf-8")
    recipe = re.search(r"## In your own CI.*?```bash\n(.*?)```", manual, re.DOTALL)[1]
    script = f'set -e; PATH="{Path(sys.executable).parent}:$PATH"\n{recipe}'

    def run(script):
        return subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True)

    assert run(script).returncode == 0
    assert "target_rate_is_out_of_reach" in run(script.replace("0.99", "0.6")).stderr
