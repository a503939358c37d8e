"""`qmcrate pdf`: join the pages of the built book into one document, and print it with Chromium."""

import os
import posixpath
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup

from qmcrate.base.files import CONTENT, write_atomically
from qmcrate.base.refusal import Refusal

BROWSER_VARIABLE = "QMCRATE_BROWSER"
_BROWSERS = (
    "google-chrome",  # first, as GitHub's runners also have a Chromium whose sandbox cannot start
    "chromium",
    "chromium-browser",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
)
_PRINTING_OPTIONS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
    "--virtual-time-budget=600000",  # lets MathJax finish; it is not real time
)
_LONGEST_SECONDS = 900
_SECONDS_BETWEEN_LOOKS = 1.0
# What only makes sense on a screen. Folded code draws figures, and is in the notebooks.
_SCREEN_ONLY = (
    "details.hide, a.headerlink, .downloads, .all-numbers, .toctree-wrapper, script, "
    "picture source, #run-this-notebook"
)


def find_browser() -> str:
    """Return the path of Chromium or Chrome, or raise ValueError that says what to install."""
    if chosen := os.environ.get(BROWSER_VARIABLE):
        if found := shutil.which(chosen):
            return found
        raise Refusal(f"{BROWSER_VARIABLE} is {chosen!r}, and there is no such program.")
    if found := next(filter(None, map(shutil.which, _BROWSERS)), None):
        return found
    raise Refusal(
        "This needs Chromium or Google Chrome, and neither was found. Install one (on Debian: "
        f"`sudo apt install chromium`), or set {BROWSER_VARIABLE} to its path."
    )


def _anchor(page: str, identifier: str = "") -> str:
    """Return an identifier that is unique in the joined document."""
    return f"{page.replace('/', '-')}--{identifier}"


def _read(html: Path, page: str) -> BeautifulSoup:
    return BeautifulSoup((html / f"{page}.html").read_text(encoding="utf-8"), "html.parser")


def _on_disk(html: Path, page: str, address: str) -> str:
    """Turn an address on a page into one that works from any folder."""
    return (html / page).parent.joinpath(urlsplit(address).path).resolve().as_uri()


def _article(html: Path, page: str) -> Any:
    """Return the text of one page, unfolded, with links that lead within the joined document."""
    article: Any = _read(html, page).select_one("article.bd-article")
    for element in article.select(_SCREEN_ONLY):
        element.decompose()
    for fold in article.select("details"):
        fold["open"] = ""
    for holder in article.select("[data-sliders]"):
        del holder["data-sliders"]
    for image in article.select("img:not([src^='data:'])"):
        image["src"] = _on_disk(html, page, image["src"])
    for element in article.select("[id]"):
        element["id"] = _anchor(page, element["id"])
    for link in article.select("a[href]"):
        address = urlsplit(link["href"])
        if not address.scheme:
            target = posixpath.normpath(posixpath.join(posixpath.dirname(page), address.path))
            target = target.removesuffix(".html") if address.path else page
            link["href"] = f"#{_anchor(target, address.fragment)}"
    article["id"] = _anchor(page)
    return article


def _head(html: Path, page: str, title: str) -> str:
    """Return the styles of a page and its MathJax."""
    source = _read(html, page)
    mathjax = [script for script in source.select("script") if "mathjax" in str(script).lower()]
    needed = [*source.select("link[rel=stylesheet]"), *mathjax]
    for element in needed:
        for attribute in {"href", "src"} & element.attrs.keys():
            element[attribute] = _on_disk(html, page, str(element[attribute]))
    return f'<meta charset="utf-8"><title>{escape(title)}</title>{"".join(map(str, needed))}'


def joined_document(html: Path) -> str:
    """Return the whole book as one HTML document, after a title page with the contents."""
    config, toc = (
        yaml.safe_load((CONTENT / name).read_text(encoding="utf-8"))
        for name in ("_config.yml", "_toc.yml")
    )
    articles = [_article(html, toc["root"])]
    contents = []
    for part in toc["parts"]:
        own = [_article(html, chapter["file"]) for chapter in part["chapters"]]
        links = (f'<a href="#{article["id"]}">{escape(article.h1.text)}</a>' for article in own)
        contents.append(f"<p><b>{escape(part['caption'])}</b><br>{'<br>'.join(links)}</p>")
        articles += own
    cover = (
        f'<div class="cover"><p class="title">{escape(config["title"])}</p>'
        f"<p>By {escape(config['author'])}. {escape(config['html']['extra_footer'])}</p>"
        f'<div class="contents">{"".join(contents)}</div></div>'
    )
    return (
        f'<!DOCTYPE html><html lang="en" data-theme="light"><head>'
        f"{_head(html, toc['root'], config['title'])}</head>"
        f'<body class="whole-book"><div class="bd-content">{cover}{"".join(map(str, articles))}'
        "</div></body></html>"
    )


def print_book(html: Path, pdf: Path, browser: str) -> None:
    """Write the book in the folder `html` as a PDF. A failure leaves an older PDF as it was."""
    # A browser in a sandboxed package cannot read the system's temporary folder.
    with TemporaryDirectory(dir=html.parent.absolute(), ignore_cleanup_errors=True) as temporary:
        document = Path(temporary, "book.html")
        printed = Path(temporary, "book.pdf")
        document.write_text(joined_document(html), encoding="utf-8")
        command = [browser, *_PRINTING_OPTIONS, f"--user-data-dir={Path(temporary, 'profile')}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium refuses to start as root without it
        command += [f"--print-to-pdf={printed}", document.as_uri()]
        write_atomically(pdf, _printed_by(command, printed))


def _printed_by(command: list[str], printed: Path) -> bytes:
    """Run the browser until it has written the whole file, and return that."""
    # In a session of its own, the browser can be ended together with all that it has started.
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            return _awaited(process, printed, browser=command[0])
        finally:
            _end(process)


def _awaited(process: subprocess.Popen[bytes], printed: Path, browser: str) -> bytes:
    """Watch the file as well as the process, because on macOS Chrome may print and never exit."""
    deadline = time.monotonic() + _LONGEST_SECONDS
    before = None
    while time.monotonic() < deadline:
        try:
            _, errors = process.communicate(timeout=_SECONDS_BETWEEN_LOOKS)
        except subprocess.TimeoutExpired:
            content = _whole_pdf(printed)
            if content and content == before:  # the mark of the end can also stand inside a PDF
                return content
            before = content
            continue
        if content := _whole_pdf(printed):
            return content
        said = errors.decode(errors="replace")[-1000:]
        raise Refusal(f"{browser} did not write the PDF. It said:\n{said}")
    raise Refusal(f"{browser} did not finish in {_LONGEST_SECONDS} seconds.")


def _whole_pdf(path: Path) -> bytes | None:
    """Return the file's content if it ends as a PDF does."""
    try:
        content = path.read_bytes()
    except (FileNotFoundError, PermissionError):  # Windows may hold a file that is being written
        return None
    return content if content.rstrip().endswith(b"%%EOF") else None


def _end(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):  # they have all exited
            os.killpg(process.pid, signal.SIGKILL)
