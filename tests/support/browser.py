"""Headless Chromium, with no network but loopback."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert program, "Install Chromium, as with: apt-get install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )


@contextmanager
def opened(browser, path, **options):
    """Yield a report once it has drawn a chart. Fail if it logs an error or asks for anything outside its file."""
    page = browser.new_page(**{"viewport": {"width": 1440, "height": 1000}, "offline": True} | options)
    page.set_default_timeout(120_000)
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and problems.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#chart .main-svg, #chart-note:has-text('No chart')")
    yield page
    page.close()
    assert problems == []
