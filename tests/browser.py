"""Headless Chromium with its network off, for the report's tests, benchmark and picture."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

NO_CHROMIUM = "no chromium on the PATH: install Debian's chromium package, or Google Chrome"
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    path = find_chromium()
    if not path:
        raise SystemExit(NO_CHROMIUM)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, report, width=1100):
    """The report's page once its charts are drawn. Any error, warning or request fails it at the end."""
    faults = []
    with browser.new_context(offline=True, viewport={"width": width, "height": 900}) as context:
        page = context.new_page()
        page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda sent: sent.url.startswith(("data:", report.as_uri())) or faults.append(sent.url)
        )
        page.goto(report.as_uri())
        try:
            page.wait_for_selector("body[data-ready]", timeout=60_000)
            yield page
        finally:
            assert not faults, faults
