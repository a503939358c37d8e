"""Every page of the built book in a browser, and its links, downloads and sliders."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import urldefrag
from urllib.request import urlopen

import pytest

from qmcrate.base.files import CONTENT

PAGES = sorted(
    f"{path.parent.name}/{path.stem}.html"
    for ending in ("md", "ipynb")
    for folder in ("book", "docs", "notebooks")
    for path in CONTENT.glob(f"{folder}/*.{ending}")
)
UNRENDERED = r"""() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    article.querySelectorAll("pre, code, mjx-container").forEach(node => node.remove());
    return article.textContent.match(/.{0,20}(\$|\\[a-zA-Z(\[]|\*\*).{0,20}/g);
}"""

UNFOLD = """async () => {
    document.querySelectorAll(".bd-article details").forEach(fold => fold.open = true);
    for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
}"""
FAULTS_ON_A_PHONE = """() => {
    const faults = [];
    const all = selector => [...document.querySelectorAll(`.bd-article :is(${selector})`)];
    const box = element => element.getBoundingClientRect();
    const note = (fault, element) => faults.push(`${fault}: ${element.outerHTML.slice(0, 150)}`);

    for (const formula of all("div.math")) {
        const first = formula.querySelector("mjx-c");
        if (first && box(first).left < box(formula).left - 1) note("its start is cut", formula);
    }
    for (const element of all("*")) {
        if (element.closest("mjx-math, mjx-assistive-mml, .plots")) continue;
        const style = getComputedStyle(element);
        const hidden = element.scrollWidth - element.clientWidth;
        if (style.overflowX === "visible" || hidden <= 4) continue;
        if (style.overflowX === "hidden") note("is cut off", element);
        else if (!style.borderImageSource.includes("more-right")) note("has no sign", element);
    }
    for (const output of all(".output.stream pre")) {
        if (getComputedStyle(output).whiteSpace !== "pre") note("wraps", output);
    }
    for (const table of all("table")) {
        table.parentElement.scrollLeft = table.offsetWidth;
        for (const cell of table.querySelectorAll("td:first-child, .verdict, tr.under td")) {
            if (box(cell).left < 0 || box(cell).right > innerWidth) note("is out of sight", cell);
        }
    }
    for (const table of all("table.stacked")) {
        const lefts = new Map();
        for (const row of table.querySelectorAll("tbody tr:not(.under)")) {
            if ([...row.cells].some(cell => !box(cell).width)) continue;
            for (const cell of row.cells) {
                if (!lefts.has(cell.cellIndex)) lefts.set(cell.cellIndex, box(cell).left);
                if (lefts.get(cell.cellIndex) !== box(cell).left) note("leaves its column", cell);
            }
        }
    }
    const ids = all("[id]").map(element => element.id);
    faults.push(...ids.filter((id, k) => ids.indexOf(id) < k).map(id => `is used twice: ${id}`));
    return faults;
}"""


@cache
def anchors_at(address):
    with urlopen(address) as response:
        return set(re.findall(r' id="([^"]+)"', response.read().decode(errors="replace")))


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_fits_a_phone(tab, site, name):
    tab.goto(site + name)
    tab.evaluate("pageIsTypeset")
    assert "have not endorsed it" in tab.locator(".bd-footer-content").inner_text()
    assert tab.evaluate(UNRENDERED) is None
    assert tab.locator("mjx-merror, [data-mjx-error], .stderr").count() == 0
    assert tab.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert (
        tab.evaluate(
            "(a => a.scrollWidth - a.clientWidth)(document.querySelector('.bd-article-container'))"
        )
        <= 1
    )
    tab.evaluate(UNFOLD)
    assert tab.evaluate(FAULTS_ON_A_PHONE) == []
    for link in set(tab.evaluate("[...document.links].map(link => link.href)")):
        if link.startswith(site):
            address, anchor = urldefrag(link)
            assert anchor in {"", *anchors_at(address)}, link


def test_a_short_formula_keeps_its_punctuation_on_its_line(tab, site):
    tab.goto(site + "notebooks/2_2_error_bound.html")
    tab.evaluate("pageIsTypeset")
    tab.evaluate(UNFOLD)
    drops = """() => [...document.querySelectorAll(".bd-article span.math")].flatMap(formula => {
        const after = formula.nextSibling;
        if (formula.offsetWidth > 60 || !/^[.,]/.test(after?.data ?? "")) return [];
        const mark = new Range();
        mark.setStart(after, 0);
        mark.setEnd(after, 1);
        return mark.getBoundingClientRect().left - formula.getBoundingClientRect().right;
    })"""
    for width in range(340, 420, 8):
        tab.set_viewport_size({"width": width, "height": 720})
        assert min(tab.evaluate(drops)) > -2


def test_formulas_render_when_the_book_is_opened_from_disk(tab, built_book):
    tab.goto((built_book / "html" / "notebooks" / "2_2_error_bound.html").as_uri())
    tab.wait_for_selector("mjx-container")
    assert tab.evaluate(UNRENDERED) is None


def test_the_page_of_a_run_has_its_formulas_and_sliders_in_a_few_megabytes(tab, command, tmp_path):
    assert command("run", "3_1_lognormal_exponent", "--out", tmp_path).returncode == 0
    tab.goto((tmp_path / "3_1_lognormal_exponent.html").as_uri())
    tab.wait_for_selector(".animated .scatterlayer path", state="attached")
    tab.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready }")
    assert tab.evaluate(UNRENDERED) is None
    assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < 12e6


def test_a_table_and_a_notebook_can_be_downloaded(tab, site):
    tab.goto(site + "notebooks/5_1_lognormal_tables.html")
    with tab.expect_download() as download:
        tab.locator("a[download][href$='stored_plain_rates.csv']").first.click()
    assert Path(download.value.path()).read_text("utf-8-sig").startswith("table,case,printed_rate")
    with urlopen(tab.locator("a[href$='.ipynb']").first.evaluate("link => link.href")) as response:
        assert b"# Parameters of this chapter" in response.read()


WITH_SLIDERS = [
    "book/index.html",
    "notebooks/2_1_uniform_corners.html",
    "notebooks/3_1_lognormal_exponent.html",
    "notebooks/4_1_scaled_normal.html",
    "notebooks/4_2_power_beta.html",
    "notebooks/other_proposals.html",
]


def drawn(tab):
    return tab.locator(".animated .scatterlayer path").evaluate_all(
        "paths => paths.map(path => path.getAttribute('d') + path.getAttribute('transform'))"
    )


def test_only_pages_with_sliders_load_the_plotting_script(built_book):
    loading = [n for n in PAGES if b"plotly.min.js" in (built_book / "html" / n).read_bytes()]
    assert loading == WITH_SLIDERS


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_each_slider_moves_its_figure_by_keyboard_from_disk(tab, built_book, name):
    tab.goto((built_book / "html" / name).as_uri())
    tab.wait_for_selector(".animated .scatterlayer path", state="attached")
    assert not tab.locator(".animated img").is_visible()
    for slider in tab.get_by_role("slider").all():
        before, words = drawn(tab), slider.get_attribute("aria-valuetext")
        slider.press("ArrowLeft")
        assert slider.get_attribute("aria-valuetext") != words
        assert drawn(tab) != before
    for plot in tab.locator(".animated .plots .main-svg").all():
        assert 250 < plot.bounding_box()["width"] < 375


def test_a_figure_with_sliders_follows_the_theme_and_prints_as_a_still(tab, site):
    tab.goto(site + WITH_SLIDERS[0])
    inks = []
    for theme in "light", "dark":
        tab.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
        inks.append(tab.locator(".animated .xtitle").first.evaluate("text => text.style.fill"))
    assert int(re.search(r"\d+", inks[0])[0]) < 100 < int(re.search(r"\d+", inks[1])[0])
    tab.emulate_media(media="print")
    assert tab.locator(".animated img").is_visible()
    assert not tab.get_by_role("slider").count()


def test_a_viewer_with_no_scripts_gets_the_still(browser, site):
    tab = browser.new_page(java_script_enabled=False)
    tab.goto(site + WITH_SLIDERS[0])
    assert tab.locator("[data-sliders] img").is_visible()
    tab.close()


def test_statements_and_equations_are_links_and_solutions_fold(tab, site):
    tab.goto(site + "notebooks/3_1_lognormal_exponent.html")
    solution = tab.locator("details:has(> summary:text-is('Solution'))").first
    assert not solution.locator(".cell_output").is_visible()
    solution.locator("summary").click()
    assert "exact" in solution.locator(".cell_output").inner_text()
    for text, target in ("Theorem 1", "blockquote#theorem-1"), ("(17)", ".math#equation-17"):
        address = tab.get_by_role("link", name=text, exact=True).first.evaluate("a => a.href")
        assert address == f"{site}notebooks/2_2_error_bound.html#{target.partition('#')[2]}"
    tab.goto(address)
    assert tab.locator(target).is_visible()


def test_a_name_in_the_code_leads_to_the_manual_and_a_citation_to_the_references(tab, site):
    tab.goto(site + "notebooks/1_introduction.html")
    for text, page in ("qr.Sobol", "docs/library"), ("Owen (1995)", "book/references"):
        words = tab.locator("a.public-name, p").filter(has_text=text).last
        link = words if text.startswith("qr") else words.get_by_role("link", name="1995")
        assert link.evaluate("link => link.href").startswith(f"{site}{page}.html#")


def test_the_entry_for_rate_names_each_end_of_the_interval(tab, site):
    tab.goto(site + "docs/library.html")
    entry = tab.locator("dl:has(> dt[id='qmcrate.Rate'])").inner_text()
    assert "low (float)" in entry
    assert "high (float)" in entry


def test_the_page_of_versions_has_no_placeholder(tab, site):
    tab.goto(site + "book/versions.html")
    assert not re.search(r"fills in|[{}]", tab.locator("article").inner_text())
