"""Pressing and typing, as a user does."""

import datetime
import json
import shlex

from fairinv._cli import main
from helpers import HERE, HUNG_AFTER_SECONDS
from playwright.sync_api import expect

FORMS = HERE / "records/forms"
DAYS = [datetime.date(2025, 1, 13) + datetime.timedelta(day) for day in range(60)]
expect.set_options(timeout=1000 * HUNG_AFTER_SECONDS)


def upload(page, *names):
    page.locator("#file").set_input_files([*names])


def press(page, name):
    page.get_by_role("button", name=name).click()


def enter(page, **fields):
    for name, value in fields.items():
        page.locator("#" + name.replace("_", "-")).fill(str(value))


def plenty_of_room(page):
    """For all the goods."""
    page.get_by_role("button", name="Plenty of room").first.click()


def finish(page, folder, **fields):
    """Makes the plan, and checks that the command on the page writes the very files that it offers."""
    press(page, "These totals look right")
    plenty_of_room(page)
    enter(page, **fields)
    press(page, "Make my plan")
    return downloaded(page, folder)


def downloaded(page, folder):
    expect(page.get_by_text("The plan is up to date")).to_be_visible()
    assert main(shlex.split(page.locator("#command").text_content())[1:]) == 0
    for name in ("report.html", "card.html", "plan.json"):
        with page.expect_download() as download:
            page.locator(f'a[download="{name}"]').click()
        assert download.value.path().read_bytes() == (folder / "plan" / name).read_bytes(), name
    return json.loads((folder / "plan/plan.json").read_text())
