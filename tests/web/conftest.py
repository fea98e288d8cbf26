import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest
from helpers import HUNG_AFTER_SECONDS, skip_under_wine


@contextmanager
def running_app(folder):
    """The command itself, with its working and temporary folders both in ``folder``.

    FAIRINV_BUNDLE may name a bundle's program to try in its place, with no Python on the path.
    """
    command, environment = [sys.executable, "-m", "fairinv"], dict(os.environ)
    if bundle := os.environ.get("FAIRINV_BUNDLE"):
        command, environment = [bundle], environment | {"PATH": "", "PYTHONPATH": ""}
    process = subprocess.Popen(
        [*command, "app", "--no-browser"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=folder,
        env=environment | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder)),
    )
    try:
        process.address, process.folder = re.search(r"http://\S+", process.stdout.readline())[0], folder
        yield process
    finally:
        # On Windows, a virtual environment's python.exe starts the real one as its child.
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children():
                child.kill()
        process.kill()
        assert not process.communicate()[1]


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as process:
        yield process


@pytest.fixture
def own_app(tmp_path):
    with running_app(tmp_path) as process:
        yield process


@pytest.fixture(scope="module")
def browser():
    skip_under_wine("Playwright's driver does not start")
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        try:
            launched = playwright.chromium.launch(executable_path=next(found, None))
        except Error:
            advice = "no browser: install Chromium, or run .venv/bin/playwright install chromium"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
        yield launched
        launched.close()


@pytest.fixture
def new_page(browser, app):
    """Opens tabs, and fails on any error in their consoles or any request to somewhere else."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(1000 * HUNG_AFTER_SECONDS)

    def new_page():
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda sent: sent.url.startswith((app.address, "data:")) or faults.append(sent.url)
        )
        page.goto(app.address)
        return page

    yield new_page
    context.close()
    assert faults == []


@pytest.fixture
def page(new_page, folder):
    return new_page()
