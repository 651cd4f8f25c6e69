"""Review, entities, search and schemas in Chromium."""

import re

from playwright.sync_api import expect

from tests.support.samples import INVOICE_PDF

# Day and month could be either way round, so every row is flagged.
STATEMENT = b"""Date,Description,Amount,Currency,Cost centre
01/02/2025,Timber for the workshop,-120.50,EUR,Workshop
03/04/2025,Rent,-900.00,EUR,Office
05/06/2025,Payment for shelves,1480.00,EUR,Sales
"""


def test_the_queue_is_worked_through_by_keyboard(owner, page, look):
    owner.ingest(STATEMENT, "statement.csv")
    first, second, third = (each["entity_id"] for each in owner.entities(needs_review="true"))

    def arrives_at(entity_id, evidence):
        expect(page).to_have_url(re.compile(f"/review/{entity_id}"))
        expect(page.locator("#document [data-evidence]")).to_have_text(evidence)

    page.goto("/review")
    arrives_at(first, "01/02/2025")
    expect(page.locator("#reasons")).to_contain_text("may be 2025-01-02")
    look(page, "review")
    page.keyboard.type("jjjkk")
    arrives_at(first, "-120.50")
    page.keyboard.press("e")
    expect(page.get_by_role("textbox", name="Amount")).to_be_focused()
    # These letters are also the queue's keys.
    page.keyboard.type("scp\n")
    expect(page.get_by_role("alert")).to_contain_text("must be a decimal amount")
    look(page, "review-refused")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Correct Amount")).to_be_focused()
    page.keyboard.press("c")

    arrives_at(second, "03/04/2025")
    page.keyboard.press("s")
    arrives_at(third, "05/06/2025")
    page.keyboard.press("p")
    arrives_at(second, "03/04/2025")
    page.keyboard.press("e")
    expect(page.get_by_role("textbox", name="Date")).to_be_focused()
    page.keyboard.type("12122025\n")
    expect(page.locator("#reasons")).to_contain_text("Nothing about this one is in doubt")
    page.keyboard.press("Enter")

    arrives_at(third, "05/06/2025")
    page.keyboard.press("s")
    expect(page.get_by_role("link", name="Go through them")).to_be_focused()
    look(page, "review-end")

    assert [each["entity_id"] for each in owner.entities(needs_review="true")] == [third]
    assert (owner.fields(first)["amount"], owner.fields(second)["date"]) == ("-120.50", "2025-12-12")


def test_line_items_are_corrected_and_the_entity_shows_what_lost(owner, page, look):
    owner.ingest(INVOICE_PDF, "invoice.pdf")
    (invoice,) = owner.entities("invoice")
    owner.correct(invoice["entity_id"], "total", "99.00")
    page.goto(f"/review/{invoice['entity_id']}")
    page.locator('[data-part="1.amount"]').click()
    expect(page.locator(".viewer-caption")).to_contain_text(invoice["fields"]["line_items"][1]["amount"])
    page.locator("[data-box=tax]").click()
    expect(page.locator(".fact.chosen")).to_have_attribute("data-field", "tax")

    page.goto(f"/entities/{invoice['entity_id']}")
    page.locator("[data-field=total] summary").click()
    expect(page.locator(".lost")).to_contain_text(invoice["fields"]["total"])
    look(page, "entity")

    page.get_by_role("button", name="Correct Line items").click()
    page.get_by_role("button", name="Remove this row").first.click()
    page.get_by_role("button", name="Add a row").click()
    page.keyboard.type("Delivery")
    page.get_by_label("Reason").fill("Left out")
    look(page, "entity-editing")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#history")).to_contain_text("Left out")
    kept = invoice["fields"]["line_items"][1:]
    assert owner.fields(invoice["entity_id"])["line_items"] == [*kept, {"description": "Delivery"}]

    page.get_by_role("button", name="Correct Total").click()
    page.get_by_role("button", name="Clear the field").click()
    expect(page.locator("[data-field=total]")).to_contain_text("Cleared")
    page.get_by_role("link", name="See it as of then").last.click()
    expect(page.locator("[data-field=total] .fact-value")).to_have_text(invoice["fields"]["total"])
    look(page, "entity-as-of")
    page.get_by_label("As it was at").fill("2020-01-01T00:00")
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.get_by_text("Nothing at that time")).to_be_visible()


def test_a_list_is_filtered_and_exported_and_its_rows_merged_and_deleted(owner, page, look):
    owner.ingest(STATEMENT, "statement.csv")
    owner.write("contact", name="Front Desk", emails=["desk@example.com"], organization="Alder Joinery")
    owner.write("contact", name="Front Desk", emails=["front@example.com"], phones=["+1 202 555 0142"])
    page.goto("/entities?entity_type=transaction")
    page.get_by_role("button", name="Filter").click()
    page.get_by_label("Field", exact=True).select_option("Amount")
    page.get_by_label("Comparison").select_option("below")
    page.get_by_label("Value").fill("0")
    look(page, "entities-filter")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("tbody tr")).to_have_count(2)
    page.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 3

    page.get_by_label("Tick all").check()
    look(page, "entities")
    page.get_by_role("button", name="Delete").click()
    page.get_by_role("button", name="Confirm", exact=True).click()
    expect(page.get_by_text("Nothing matches")).to_be_visible()
    page.get_by_role("link", name="Deleted").click()
    look(page, "entities-deleted")

    page.goto("/entities/duplicates")
    look(page, "entities-duplicates")
    page.goto("/entities?entity_type=contact")
    page.get_by_label("Tick all").check()
    page.get_by_role("button", name="Merge").click()
    expect(page.get_by_role("heading", name="Merge")).to_be_visible()
    look(page, "entities-merge")
    page.get_by_role("button", name="Merge 2 entities").click()
    expect(page.locator("[data-field=emails] [data-part]")).to_have_count(2)
    look(page, "entity-merged")
    page.get_by_role("button", name="Unmerge").click()
    expect(page.locator("[data-field=emails] [data-part]")).to_have_count(1)


def test_search_follows_the_typing_and_a_type_is_extended(owner, page, look):
    owner.ingest(STATEMENT, "statement.csv")
    page.goto("/search")
    page.get_by_label("Search for").fill("timb")
    expect(page.locator("mark")).to_have_count(2)
    look(page, "search")

    page.goto("/types")
    look(page, "types")
    page.get_by_role("link", name="1 unknown field").click()
    page.get_by_role("link", name="Add Cost centre").click()
    expect(page.get_by_label("Name")).to_have_value("Cost centre")
    look(page, "type")
    page.get_by_role("button", name="Add the field").click()
    expect(page.get_by_role("link", name="reinterpret them")).to_be_visible()
    page.get_by_role("link", name="Edit as JSON").click()
    look(page, "type-json")
    page.goto("/types/_new")
    page.get_by_label("Name of the type").fill("tool")
    page.get_by_role("button", name="Add a field").click()
    page.keyboard.type("serial")
    look(page, "type-new")
    page.get_by_role("button", name="Register the type").click()
    expect(page.locator(".schema tbody tr")).to_have_text([re.compile("serial")])
