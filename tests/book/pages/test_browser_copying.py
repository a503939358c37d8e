"""What a reader takes away from a page must run."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from qmcrate.base.files import CONTENT

COPY_ALL = """language => {
    const copies = [];
    document.addEventListener("copy", ({ target }) => copies.push(target.value));
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    document.querySelectorAll(`.highlight-${language} .copybtn`).forEach(button => button.click());
    return copies;
}"""
# An interactive zsh has no comments. Where it is missing, bash can be told to do the same.
ZSH = [shutil.which("zsh"), "-f", "-i"]
BASH = [shutil.which("bash"), "--norc", "-i", "+O", "interactive_comments"]
# The shell has no path, so it runs no program, and prints each command's words instead.
ECHO_COMMANDS = """\
command_not_found_handler() { printf '<%s>' "$@"; }
command_not_found_handle() { printf '<%s>' "$@"; }
source() { :; }
PATH=/nonexistent
"""


def copies(tab, address, language):
    tab.goto(address)
    return tab.evaluate(COPY_ALL, language)


def words_seen_by(shell, commands, folder):
    done = subprocess.run(
        shell,
        input=f"{ECHO_COMMANDS}{commands}\n",
        capture_output=True,
        encoding="utf-8",
        cwd=folder,
        env={"LC_ALL": "C.UTF-8", "HOME": str(folder)},
        start_new_session=True,  # so that it cannot take over the terminal
    )
    return re.findall("<(.*?)>", done.stdout)


def test_copied_commands_mean_in_zsh_what_the_page_shows(wide_tab, site, built_book, tmp_path):
    html = built_book / "html"
    pages = [page for page in html.glob("[bdn]*/*.html") if b"highlight-bash" in page.read_bytes()]
    # Pages with a comment, since only there the copy differs from what is shown.
    commented = re.compile(rb'highlight-bash(?:(?!</pre>).)*class="c1"', re.DOTALL)
    pages = [page for page in sorted(pages) if commented.search(page.read_bytes())]
    assert pages
    for page in pages[:6]:
        copied = copies(wide_tab, site + page.relative_to(html).as_posix(), "bash")
        shown = wide_tab.locator(".highlight-bash pre").all_text_contents()
        meant = words_seen_by([BASH[0]], "\n".join(shown), tmp_path)
        assert meant
        assert words_seen_by(ZSH if ZSH[0] else BASH, "\n".join(copied), tmp_path) == meant


@pytest.mark.parametrize("page", ["library", "expectation"])
def test_the_copied_examples_of_the_manual_run_as_a_script(wide_tab, site, tmp_path, page):
    script = "\n".join(copies(wide_tab, f"{site}docs/{page}.html", "python"))
    assert "import qmcrate as qr" in script
    source = (CONTENT / "docs" / f"{page}.md").read_text("utf-8")
    output = re.search(r"^>>> .*\n([^>.\n].*)", source, re.MULTILINE)[1]
    assert output not in script
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_a_chapter_and_its_download_say_what_to_install_and_how_to_run_it(tab, site):
    tab.goto(site + "notebooks/1_introduction.html")
    tab.get_by_text("Run this notebook").click()
    download = tab.locator("a.btn-download-source-button").evaluate("link => link.href")
    cells = json.loads(tab.request.get(download).text())["cells"]
    opening = "".join(line for cell in cells[:2] for line in cell["source"])
    for text in tab.locator("#run-this-notebook").inner_text(), opening:
        assert re.search(r"pip install .*\[lab\].*\njupyter lab \S*1_introduction\.ipynb", text)
