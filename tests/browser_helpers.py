"""A real browser for the tests of web pages. It is the system's Chromium or Chrome, and can reach no other host."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

EXECUTABLE = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LAPTOP = {"width": 1280, "height": 720}
PHONE = {"width": 390, "height": 844}


@pytest.fixture(scope="module", name="browser")
def browser_fixture():
    if EXECUTABLE is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=EXECUTABLE,
            args=["--host-resolver-rules=MAP * ~NOTFOUND"],
            ignore_default_args=["--disable-back-forward-cache"],
        )


@pytest.fixture(name="visit")
def visit_fixture(browser):
    """Opens a file in a new tab. The test fails if a script on it does."""
    errors = []
    tabs = []

    def visit(path, suffix="", viewport=LAPTOP, **options):
        tab = browser.new_page(viewport=viewport, **options)
        tab.set_default_timeout(20_000)
        tab.on("pageerror", errors.append)
        tabs.append(tab)
        tab.goto(path.as_uri() + suffix)
        return tab

    yield visit
    for tab in tabs:
        tab.close()
    # A page that is opened as a file may not read another, as Sphinx's search tries to for its previews.
    assert [error for error in errors if error.message != "Failed to fetch"] == []


def scrolls_sideways(tab):
    return tab.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")
