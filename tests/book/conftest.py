import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, [os.environ.get("QMCRATE_BROWSER", ""), *BROWSERS])), None
    )
    if not found:
        advice = "No browser. Install Chromium (`apt install chromium`), or set QMCRATE_BROWSER."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)
