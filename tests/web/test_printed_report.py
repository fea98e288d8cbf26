"""The saved report, in a browser."""

import fairinv as fi
from helpers import HERE


def test_folded_sections_open_on_screen_and_are_always_printed(browser):
    page = browser.new_page()
    page.set_content(fi.load_plan(HERE / "fixtures/saved-0.3.0/orders-plan.json").to_html())
    rules = page.get_by_text("The card has each rule as a table")
    twice_folded = page.get_by_text("so it is no test").last
    assert not rules.is_visible() and not twice_folded.is_visible()
    page.get_by_text("The rules", exact=True).click()
    assert rules.is_visible()
    page.emulate_media(media="print")
    assert twice_folded.is_visible()
    page.close()
