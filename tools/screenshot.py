"""Takes docs/app.png: the app's third step, on the made-up pantry. It needs Playwright and Chromium."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

COUNTS = {"Protein": 900, "Grains": 600, "Soup": 500, "Cereal": 350, "Tomatoes": 300, "Oil": 45}

command = [sys.executable, "-m", "fairinv", "app", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app, sync_playwright() as playwright:
    try:
        assert app.stdout
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 1280})
        page.goto(app.stdout.readline().split()[-1])
        page.click("#sample-pantry")
        page.get_by_role("button", name="These totals look right").click()
        page.get_by_role("button", name="Make my plan").click()
        page.get_by_text("The plan is up to date").wait_for()
        for box in page.locator("#counts .field").all():
            name = box.locator("label").inner_text().partition(",")[0]
            box.locator("input").fill(str(COUNTS[name]))
        page.locator("#print-guide:enabled").focus()
        page.locator("#sheet iframe[data-loaded]").wait_for()
        page.screenshot(path=Path(__file__).resolve().parents[1] / "docs/app.png")
    finally:
        app.kill()
