"""Uploading and the source page, in Chromium."""

import random
import re

import pytest
from django.contrib.auth.hashers import make_password
from playwright.sync_api import expect

from tests.support.api import ok, work
from tests.support.browser import press, settle
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF
from tests.support.uploading import pick, upload_of

MIB = 1024**2
STATEMENT = b"Date,Description,Amount\n03/04/2025,Paper,-4.20\n05/04/2025,Toner,-61.00\n"


def fact(page, field):
    return page.locator(f'.entity[open] .fact[data-field="{field}"]')


def test_sign_in_upload_see_the_evidence_correct_reinterpret_and_the_correction_stays(
    owner, open_page, worker, look, quick_passwords, superuser
):
    superuser.execute("UPDATE users SET password = %s", [make_password("correct horse battery")])
    page = open_page()
    page.goto("/")
    page.get_by_label("Email").fill("owner@example.com")
    page.get_by_label("Password").fill("correct horse battery")
    press(page, "Sign in")
    expect(page.get_by_text("No sources yet")).to_be_visible()
    look(page, "sources-empty")

    pick(page, invoice_pdf=INVOICE_PDF)
    expect(upload_of(page, "invoice.pdf")).to_contain_text("Done")
    page.locator("#source-rows").get_by_role("link", name="invoice.pdf").click()
    [invoice] = owner.entities("invoice")
    expect(fact(page, "total")).to_contain_text(invoice["fields"]["total"])

    fact(page, "total").get_by_role("button", name="Total", exact=True).click()
    box = page.locator("rect[data-evidence]")
    expect(box).to_be_in_viewport(ratio=1)
    evidence = owner.read(f"/v1/entities/{invoice['entity_id']}/provenance/total")["evidence"]
    drawn, sheet = box.bounding_box(), page.get_by_role("img", name="Page 1").bounding_box()
    corner = (drawn["x"] - sheet["x"]) / sheet["width"], (drawn["y"] - sheet["y"]) / sheet["height"]
    assert corner == pytest.approx(evidence["box"][:2], abs=0.01)
    expect(page.get_by_role("img", name="Page 1")).to_have_js_property("naturalHeight", 2000)
    look(page, "source")

    page.locator('rect[data-box="invoice_number"]').click()
    expect(fact(page, "invoice_number")).to_have_class(re.compile("chosen"))
    fact(page, "line_items").locator('[data-part="0.description"]').click()
    expect(page.locator(".viewer-caption")).to_contain_text(invoice["fields"]["line_items"][0]["description"])

    press(page, "Correct Total")
    fact(page, "total").get_by_role("textbox").first.fill("1234.56")
    page.keyboard.press("Enter")
    expect(fact(page, "total")).to_contain_text("Corrected")

    press(page, "Reinterpret")
    look(page, "reinterpret")
    press(page, "Start")
    expect(page.get_by_role("row").filter(has_text="Run 2")).to_contain_text("Current")
    expect(fact(page, "total")).to_contain_text("1234.56")
    expect(fact(page, "total")).to_contain_text("Corrected")
    assert owner.fields(invoice["entity_id"])["total"] == "1234.56"


@pytest.mark.slow
def test_a_shadow_run_is_compared_promoted_and_rolled_back(owner, page, look):
    run = owner.ingest(STATEMENT, "statement.csv", interpretation_config='{"locale": "en_US"}')
    page.goto(f"/sources/{run['source_id']}?entity={run['entities'][1]['entity_id']}&field=amount")
    expect(page.locator("td[data-evidence]")).to_have_text("-61.00")
    expect(fact(page, "amount")).to_have_class(re.compile("chosen"))
    fact(page, "amount").get_by_role("button", name="Amount", exact=True).press("ArrowUp")
    expect(page.locator("td[data-evidence]")).to_have_text("05/04/2025")

    page.get_by_text("Paper ·").click()
    fact(page, "amount").get_by_text("-4.20").click()
    expect(page.locator("td[data-evidence]")).to_have_text("-4.20")

    press(page, "Reinterpret")
    page.get_by_label("Locale").fill("nonsense")
    page.get_by_label("Shadow run").check()
    press(page, "Start")
    expect(page.get_by_text("This is not a known locale")).to_be_visible()
    page.get_by_label("Locale").fill("en_GB")
    press(page, "Start")
    expect(page.get_by_text("The file is being read")).to_be_visible()
    work()
    expect(page.locator("ins")).to_have_text(["2025-04-03", "2025-04-05"])
    look(page, "run")

    press(page, "Promote run 2", confirm=True)
    expect(fact(page, "date")).to_contain_text("2025-04-03")
    press(page, "Compare")
    expect(page.locator("del")).to_have_text(["2025-03-04", "2025-05-04"])
    look(page, "source-table")
    press(page, "Roll back to run 1", confirm=True)
    expect(fact(page, "date")).to_contain_text("2025-03-04")

    press(page, "Archive", confirm=True)
    expect(page.get_by_text("out of your entities")).to_be_visible()
    look(page, "source-archived")
    press(page, "Restore")
    expect(page.get_by_role("button", name="Correct Date")).to_be_visible()


def test_each_file_of_a_dropped_folder_ends_in_its_own_state(owner, page, worker, look, tmp_path):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    (tmp_path / "in/deeper").mkdir(parents=True)
    files = {
        "again.csv": CONTACTS_CSV,
        "deeper/<i>good.csv": STATEMENT,
        "cut.pdf": b"%PDF-1.7",
        "empty.txt": b"",
        ".hidden": b"x",
    }
    for name, content in files.items():
        (tmp_path / "in" / name).write_bytes(content)
    page.goto("/")
    devtools = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(tmp_path / "in")], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": kind, "x": 600, "y": 150, "data": data})

    expect(page.get_by_text("2 finished, 2 failed")).to_be_visible()
    expect(upload_of(page, "again.csv").get_by_text("Duplicate")).to_be_visible()
    expect(upload_of(page, "in/deeper/<i>good.csv")).to_contain_text("2 entities")
    expect(upload_of(page, "cut.pdf")).to_contain_text("Save or download it again")
    expect(upload_of(page, "empty.txt")).to_contain_text("is empty")
    expect(page.locator("#source-rows .badge")).to_have_count(3)
    look(page, "sources")

    page.get_by_label("State").select_option("failed")
    expect(page.locator("#source-rows tbody a")).to_have_text(["cut.pdf"])
    page.locator("#source-rows tbody a").click()
    expect(page.get_by_text("This cannot be shown")).to_be_visible()
    look(page, "source-failed")


def test_a_spent_quota_explains_itself(owner, page, look):
    owner.limit(storage_limit=1000, interpretation_limit=0)
    page.goto("/")
    pick(page, contacts_csv=CONTACTS_CSV, middling_bin=bytes(3 * MIB), large_bin=bytes(5 * MIB))
    expect(upload_of(page, "contacts.csv")).to_contain_text("It is kept, but was not read")
    for name in ("middling.bin", "large.bin"):
        expect(upload_of(page, name)).to_contain_text("The file does not fit")
    expect(page.get_by_role("list", name="Uploads").get_by_role("link", name="See your usage")).to_have_count(3)
    look(page, "sources-quota")


def test_a_large_file_goes_on_from_where_a_closed_page_left_it(owner, page, look, tmp_path):
    content = random.Random(1).randbytes(9 * MIB)
    (tmp_path / "large.bin").write_bytes(content)
    # Stopped inside the page: Chromium may send a request that a route holds when its page closes.
    page.add_init_script("""
        const send = XMLHttpRequest.prototype.send;
        window.chunks = 0;
        XMLHttpRequest.prototype.send = function (body) {
            if (!(body instanceof Blob) || ++window.chunks === 1) send.call(this, body);
        };
    """)
    page.goto("/")
    page.set_input_files("#pick-files", tmp_path / "large.bin")
    page.wait_for_function("() => window.chunks === 2")
    later = page.context.new_page()
    page.close()

    requests = []
    later.on("request", lambda request: requests.append(request))
    later.goto("/")
    expect(later.get_by_text("stopped at 4")).to_be_visible()
    look(later, "sources-unfinished")
    later.set_input_files("#pick-files", tmp_path / "large.bin")
    expect(upload_of(later, "large.bin")).to_contain_text("Reading")
    ranges = [request.headers["content-range"] for request in requests if request.method == "PATCH"]
    assert [int(re.search(r"\d+", each)[0]) for each in ranges] == [4 * MIB, 8 * MIB]
    assert owner.download(owner.every("/v1/sources")[0]["source_id"]) == content


def test_a_click_counts_although_the_list_was_renewed_between_press_and_release(owner, page):
    source_id = owner.store(b"Some notes", "notes.txt")
    page.goto("/")
    page.get_by_role("link", name="notes.txt").hover()
    page.mouse.down()
    page.locator("body").dispatch_event("sources-changed")
    settle(page)
    page.mouse.up()
    expect(page).to_have_url(re.compile(f"/sources/{source_id}"))


def test_an_unfinished_upload_can_be_discarded(owner, page):
    upload = ok(owner.post("/v1/uploads", json={"byte_size": 10, "file_name": "left.bin"}))
    page.goto("/")
    press(page, "Discard")
    expect(page.get_by_text("left.bin")).to_have_count(0)
    assert owner.get(f"/v1/uploads/{upload['upload_id']}").status_code == 404
