"""Tells a reader how to get from a page of the book to its running notebook."""

import os
from html import escape
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

_GITHUB = "https://github.com"


class Repository(NamedTuple):
    server: str
    name: str  # with its owner
    revision: str

    @property
    def address(self) -> str:
        return f"{self.server}/{self.name}"


def known_repository() -> Repository | None:
    """Return the repository that a workflow on GitHub is building. Any other build knows none."""
    server = os.environ.get("GITHUB_SERVER_URL", "").rstrip("/")
    name = os.environ.get("GITHUB_REPOSITORY", "")
    if not (server and name):
        return None
    return Repository(server, name, os.environ.get("GITHUB_SHA") or "HEAD")


def source_link(repository: Repository) -> str:
    """Return a sentence for the footer, as HTML."""
    address = escape(repository.address)
    return f'The source is at <a href="{address}">{address}</a>.'


def how_to_run(notebook: PurePosixPath, repository: Repository | None) -> str:
    """Return a fold, as Markdown that is true both on the page and in the downloaded file."""
    if repository is None:
        words = "In a clone of qmcrate, with Python 3.11 or newer:"
        commands = f'pip install ".[lab]"\njupyter lab {notebook}'
    else:
        links = _links(notebook, repository)
        words = f"{links} Or download it, and with Python 3.11 or newer:"
        package = f"qmcrate[lab] @ git+{repository.address}@{repository.revision}"
        commands = f'pip install "{package}"\njupyter lab {notebook.name}'
    return (
        '<details id="run-this-notebook"><summary>Run this notebook</summary>\n\n'
        f"{words}\n\n```bash\n{commands}\n```\n\n</details>"
    )


def _links(notebook: PurePosixPath, repository: Repository) -> str:
    source = f"{repository.address}/blob/{repository.revision}/{notebook}"
    if repository.server != _GITHUB:  # Binder cannot reach a company's own server
        return f"Read [its source]({source})."
    opened = quote(f"lab/tree/{notebook}", safe="")
    binder = f"https://mybinder.org/v2/gh/{repository.name}/{repository.revision}?urlpath={opened}"
    return f"Open it [on Binder]({binder}), or read [its source]({source})."
