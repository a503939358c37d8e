"""The built book in a real browser that can reach nothing but a server on this machine."""

import re
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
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


class QuietHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        if self.path == "/favicon.ico":  # which the browser asks for by itself
            self.send_response(204)
            self.end_headers()
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(built_book):
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(QuietHandler, directory=built_book / "html")
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="module")
def phone(browser):
    """Its tabs share a cache, so that the theme and MathJax are compiled only once."""
    return browser.new_context(viewport={"width": 375, "height": 800})


@cache
def anchors_at(address):
    with urlopen(address) as response:
        return set(re.findall(r' id="([^"]+)"', response.read().decode(errors="replace")))


@pytest.fixture
def tab(phone, site):
    """A phone-sized tab. Any error, or any request to another host, fails the test."""
    problems = []
    tab = phone.new_page()
    own = site, "file:", "data:", "blob:"
    tab.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
    tab.on("console", lambda message: message.type == "error" and problems.append(message.text))
    tab.on("pageerror", lambda error: problems.append(str(error)))
    tab.on("requestfailed", lambda request: problems.append(request.url))
    yield tab
    assert not list(problems)
    tab.close()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_fits_a_phone(tab, site, name):
    tab.goto(site + name)
    tab.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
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
    for link in set(tab.evaluate("[...document.links].map(link => link.href)")):
        if link.startswith(site):
            address, anchor = urldefrag(link)
            assert anchor in {"", *anchors_at(address)}, link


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


def test_search_finds_a_chapter(tab, site):
    tab.goto(site + "search.html?q=Lagrangian+multiplier")
    tab.wait_for_selector("#search-results a[href*='3_1_lognormal_exponent']")
    tab.wait_for_load_state("networkidle")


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
