import re
import shutil
import sys
import time

import pytest
import yaml
from bs4 import BeautifulSoup
from click.testing import CliRunner

from qmcrate.base.files import CONTENT
from qmcrate.base.refusal import Refusal
from qmcrate.book.commands import pdf
from qmcrate.book.commands.chapters import pages
from qmcrate.cli import main


@pytest.fixture(scope="module")
def joined(built_book):
    return BeautifulSoup(pdf.joined_document(built_book / "html"), "html.parser")


def test_the_joined_book_has_every_page_unfolded_and_its_links_lead_somewhere(joined):
    assert len(joined.select("article")) == len(pages(CONTENT))
    assert joined.select("details")
    assert not joined.select("details:not([open]), [data-sliders]")
    anchors = {element["id"] for element in joined.select("[id]")}
    targets = {link["href"][1:] for link in joined.select("a[href^='#']")}
    assert targets - anchors == set()


def test_a_printed_part_has_its_pages_and_its_outline(
    built_book, browser_program, tmp_path, monkeypatch
):
    shutil.copy(CONTENT / "_config.yml", tmp_path)
    chapters = [{"file": "notebooks/2_2_error_bound"}, {"file": "book/glossary"}]
    contents = {"root": "book/index", "parts": [{"caption": "A part", "chapters": chapters}]}
    (tmp_path / "_toc.yml").write_text(yaml.safe_dump(contents))
    monkeypatch.setattr(pdf, "CONTENT", tmp_path)

    pdf.print_book(built_book / "html", tmp_path / "book.pdf", browser_program)
    printed = (tmp_path / "book.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", printed)) > 10
    assert b"/Title (Glossary)" in printed


@pytest.mark.thorough
def test_the_printed_book_has_its_pages_and_its_outline(built_book, browser_program, tmp_path):
    pdf.print_book(built_book / "html", tmp_path / "book.pdf", browser_program)
    printed = (tmp_path / "book.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", printed)) > 3 * len(pages(CONTENT))
    assert b"/Title (Glossary)" in printed


def test_without_a_browser_the_command_says_what_to_install_before_any_work(monkeypatch, tmp_path):
    monkeypatch.delenv(pdf.BROWSER_VARIABLE, raising=False)
    monkeypatch.setattr(pdf.shutil, "which", lambda _: None)
    done = CliRunner().invoke(main, ["pdf", "--out", str(tmp_path / "out")])
    assert done.exit_code == 1
    assert "apt install chromium" in done.output
    assert not (tmp_path / "out").exists()


WHOLE = b"%PDF-1.4\nthe pages\n%%EOF\n"
MOCK_BROWSER = """
import fcntl, sys, time

# The system frees this lock when the process ends.
alive = open(sys.argv[0] + ".alive", "w")
fcntl.flock(alive, fcntl.LOCK_EX)

option = next(word for word in sys.argv if word.startswith("--print-to-pdf="))
with open(option.partition("=")[2], "wb", buffering=0) as file:
    for part in {parts}:
        file.write(part)
        time.sleep(0.3)
print("my last words", file=sys.stderr)
time.sleep({lingers})
"""


@pytest.fixture
def print_with_mock(tmp_path, monkeypatch):
    """Print with a browser behind a launcher script, as on Linux, and see that it has ended."""
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(pdf, "joined_document", lambda html: "")
    monkeypatch.setattr(pdf, "_LONGEST_SECONDS", 5)
    (tmp_path / "book.pdf").write_bytes(b"older")

    def print_with_mock(parts, lingers):
        program = tmp_path / "browser.py"
        program.write_text(MOCK_BROWSER.format(parts=parts, lingers=lingers))
        launcher = tmp_path / "browser"
        launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "{program}" "$@"\nexit\n')
        launcher.chmod(0o755)
        started = time.monotonic()
        try:
            pdf.print_book(tmp_path / "html", tmp_path / "book.pdf", str(launcher))
        finally:
            with open(f"{program}.alive") as alive:
                fcntl.flock(alive, fcntl.LOCK_EX)
            assert time.monotonic() - started < 15

    return print_with_mock


@pytest.mark.parametrize("lingers", [0, 20])
def test_the_pdf_is_kept_whether_the_browser_exits_or_not(print_with_mock, tmp_path, lingers):
    print_with_mock([WHOLE[:10], WHOLE[10:], WHOLE], lingers)
    assert (tmp_path / "book.pdf").read_bytes() == 2 * WHOLE


@pytest.mark.parametrize(("lingers", "message"), [(0, "my last words"), (20, "did not finish")])
def test_half_a_pdf_is_refused_and_replaces_nothing(print_with_mock, tmp_path, lingers, message):
    with pytest.raises(Refusal, match=message):
        print_with_mock([WHOLE[:10]], lingers)
    assert (tmp_path / "book.pdf").read_bytes() == b"older"
