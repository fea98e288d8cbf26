"""Takes docs/app.png: the app's third step, on the made-up sample. It needs Playwright and Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

command = [sys.executable, "-m", "fairinv", "app", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app, sync_playwright() as playwright:
    try:
        assert app.stdout
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 900})
        page.goto(app.stdout.readline().split()[-1])
        page.click("#sample")
        page.get_by_role("button", name="These totals look right").click()
        for field, value in (("capacity", "800"), ("life", "5"), ("pack", "0.5")):
            page.fill(f"#{field}-0", value)
        page.get_by_role("button", name="Make my plan").click()
        page.get_by_text("The plan is up to date").wait_for()
        page.screenshot(path=Path(__file__).resolve().parents[1] / "docs/app.png")
    finally:
        app.kill()
