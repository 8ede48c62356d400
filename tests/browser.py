"""Headless Chromium for tests. Import both fixtures in a conftest.py, as tests/control/web does."""

import shutil

import pytest

from tools.chromium import OPTIONS

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_MS = 60_000


# Playwright runs an event loop in this thread, which must not outlive the tests that use it.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip(f"no browser on PATH; install one of {', '.join(_NAMES)}")
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is missing; install the dev extra")
    api.expect.set_options(timeout=_PATIENCE_MS)
    with api.sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=path, args=OPTIONS)
        yield started
        started.close()


@pytest.fixture
def page(browser):
    """Fails the test if anything is left in `page.errors`: console errors and uncaught exceptions."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(_PATIENCE_MS)
        opened = context.new_page()
        opened.errors = errors = []
        opened.on("console", lambda message: message.type == "error" and errors.append(message.text))
        opened.on("pageerror", lambda error: errors.append(str(error)))
        yield opened
        assert errors == []
