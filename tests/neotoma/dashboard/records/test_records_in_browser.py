import zipfile

import pytest
from playwright.sync_api import expect

from tests.neotoma.webhooks.test_delivering import deliver
from tests.support.api import ok, work
from tests.support.browser import press
from tests.support.records import invoice, statements


@pytest.mark.slow
def test_a_job_is_watched_to_its_pause_and_its_end_then_previewed_and_promoted(page, owner, look, superuser):
    statements(owner, "rent", "power", "water")
    invoice(owner, "2025-01-01")
    ok(owner.correct(owner.entities("transaction")[1]["entity_id"], "date", "2025-05-05"))
    owner.limit(interpretation_limit=6)
    page.goto("/jobs")
    look(page, "jobs-empty")
    press(page, "New reinterpretation", "link")
    page.get_by_label("With facts of type").select_option("transaction")
    expect(page.get_by_text("3 sources match")).to_be_visible()
    page.get_by_label("Locale").fill("en_US")
    look(page, "job-new")
    press(page, "Start")
    expect(page.get_by_text("0 of 3 read")).to_be_visible()

    work()
    expect(page.get_by_text("Paused at your monthly quota")).to_be_visible()
    press(page, "Next source")
    expect(page.get_by_text("Your correction stays")).to_be_visible()
    look(page, "job-paused")
    owner.limit(interpretation_limit=7)
    superuser.execute("UPDATE jobs SET due_at = now()")
    work()
    expect(page.get_by_text("Ready to promote")).to_be_visible()
    expect(page.get_by_text("Your correction stays")).to_be_visible()
    look(page, "job-ready")
    press(page, "Promote all", confirm=True)
    expect(page.get_by_text("The new runs are current")).to_be_visible()
    assert owner.entities("transaction")[0]["fields"]["date"] == "2025-03-04"

    page.goto("/jobs/new")
    press(page, "Start")
    press(page, "Cancel job")
    # A poll replaces the page behind the question, which must still be answerable.
    page.wait_for_event("requestfinished", lambda request: request.url == page.url)
    press(page, "Confirm")
    expect(page.get_by_text("4 cancelled")).to_be_visible()

    for name in ("jobs", "usage", "activity"):
        page.goto(f"/{name}")
        look(page, name)


@pytest.mark.slow
def test_a_years_invoices_are_handed_over_and_held(page, owner, look):
    for day in ("2024-12-31", "2025-01-01", "2025-12-31"):
        invoice(owner, day)
    owner.store(b"Dear auditor", "cover letter.txt")
    page.goto("/packages")
    look(page, "packages-empty")
    press(page, "New package", "link")
    expect(page.get_by_label("Name")).to_be_focused()
    page.get_by_label("Name").fill("Invoices 2025")
    page.get_by_label("Retention").select_option("release-evidence")
    look(page, "package-new")
    press(page, "Create package")

    for entity_type, field in (("receipt", "date"), ("invoice", "issue_date")):
        page.get_by_label("Type", exact=True).select_option(entity_type)
        expect(page.get_by_label("By date")).to_have_value(field)
    page.get_by_label("From").fill("2025-01-01")
    expect(page.get_by_text("2 entities match")).to_be_visible()
    look(page, "package-add")
    press(page, "Add these files")
    press(page, "Add files", "link")
    press(page, "One by one", "link")
    page.get_by_label("Tick all").check()
    page.get_by_label("invoice-2024-12-31.xml").uncheck()
    look(page, "package-choose")
    press(page, "Add the ticked files")
    expect(page.get_by_text("Added 1 file.")).to_be_visible()
    look(page, "package-open")
    press(page, "Finalize", confirm=True)
    with page.expect_download() as download:
        press(page, "Download zip", "link")
    files = [name for name in zipfile.ZipFile(download.value.path()).namelist() if name.startswith("files/")]
    assert files == ["files/cover letter.txt", "files/invoice-2025-01-01.xml", "files/invoice-2025-12-31.xml"]

    press(page, "Extend", "link")
    page.get_by_label("Reason").fill("Tax law")
    for day, shown in (("2001-01-01", "Choose a date after"), ("2999-01-01", "Extended to")):
        page.get_by_label("Keep until").fill(day)
        press(page, "Extend")
        expect(page.get_by_text(shown)).to_be_visible()
    press(page, "Place a hold", "link")
    page.get_by_label("Reason").fill("A dispute with the vendor")
    press(page, "Place hold")
    expect(page.get_by_text("On hold", exact=True)).to_be_visible()
    look(page, "package-sealed")
    page.goto("/packages")
    look(page, "packages")


@pytest.mark.slow
def test_a_webhooks_secret_is_gone_once_its_dialog_is_closed(page, owner, receiver, look):
    page.goto("/settings/webhooks")
    look(page, "webhooks-empty")
    press(page, "New webhook", "link")
    page.get_by_label("URL").fill(receiver.url())
    page.get_by_label("A file is added").check()
    look(page, "webhook-new")
    press(page, "Create webhook")
    secret = page.get_by_label("Your signing secret").input_value()
    look(page, "webhook-secret")
    receiver.script = [204, 500]
    for content in (b"one", b"two"):
        owner.store(content)
    deliver()

    page.keyboard.press("Escape")
    expect(page.get_by_text("An event has failed")).to_be_visible()
    assert secret not in page.content()
    look(page, "webhook")
    press(page, "Disable")
    press(page, "Enable")
    expect(page.get_by_text("Active", exact=True)).to_be_visible()
    press(page, "Webhooks", "link")
    expect(page.get_by_role("link", name="New webhook")).to_be_visible()
    look(page, "webhooks")
