"""The document viewer: what it marks, and that no file is parsed or run where it could do harm."""

import io

import pytest
from PIL import Image

from interpretation.previews import making
from interpretation.sandbox.client import Sandbox
from tests.support.api import at_once, ok
from tests.support.dashboard import words
from tests.support.pages import pdf_of, saved
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF, files_in
from tests.support.tables import xlsx


def viewer(web, run, field="", entity=0, **query):
    entity_id = run["entities"][entity]["entity_id"] if isinstance(entity, int) else entity
    return web.page(f"/sources/{run['source_id']}/viewer", entity=entity_id, field=field, **query)


def marked(shown):
    return [each.text_content() for each in shown.xpath("//*[@data-evidence]")]


def picture(web, source_id, number=1):
    response = web.get(f"/sources/{source_id}/pages/{number}")
    assert response.headers["Content-Type"] == "image/jpeg"
    return Image.open(io.BytesIO(response.content))


@pytest.fixture
def jobs(monkeypatch):
    """The previews that a sandbox was asked for."""
    asked, run = [], Sandbox.run

    def noting(self, job, check):
        asked.extend([job["preview"]] if "preview" in job else [])
        return run(self, job, check)

    monkeypatch.setattr(Sandbox, "run", noting)
    return asked


@pytest.mark.parametrize("rotation", [0, 90])
def test_the_marked_box_lies_on_the_ink_of_its_value(owner, web, rotation):
    def paint(canvas):
        canvas.setPageRotation(rotation)
        canvas.drawString(60, 500, "Invoice number: 2041")
        canvas.showPage()
        canvas.drawString(60, 300, "Total due")
        canvas.setFillColorRGB(1, 0, 0)
        canvas.drawString(200, 300, "912.40")

    run = owner.ingest(pdf_of(paint), "bill.pdf", interpretation_config='{"entity_type": "invoice"}')
    shown = viewer(web, run, "total")
    [box] = shown.xpath("//rect[@data-evidence]")
    assert shown.xpath("//img/@src") == [f"/sources/{run['source_id']}/pages/2"]

    page = picture(web, run["source_id"], 2)
    red = page.convert("YCbCr").getchannel("Cr").point(lambda value: value > 170).getbbox()
    x, y, width, height = (int(box.get(name)) for name in ("x", "y", "width", "height"))
    assert all(0 <= gap < 25 for gap in (red[0] - x, red[1] - y, x + width - red[2], y + height - red[3]))


def test_a_span_is_cut_by_code_points_and_markup_stays_text(owner, web):
    text = "😀 发票 <script>alert(1)</script>\n" + "Terms apply.\n" * 2000 + "Invoice number: 77-A\nTotal: 10.00 EUR\n"
    run = owner.ingest(text.encode(), "<b>bill</b>.txt", interpretation_config='{"entity_type": "invoice"}')
    assert marked(viewer(web, run, "invoice_number")) == ["77-A"]
    start = viewer(web, run, "invoice_number", offset=0)
    assert (marked(start), start.xpath("//script"), "<script>alert(1)" in words(start)) == ([], [], True)


def test_a_cell_is_marked_on_its_own_sheet(owner, web):
    book = xlsx(Notes=[["Kind", "Note"], ["a", "b"]], People=[[], ["Name", "Email"], ["Desk", "desk@example.com"]])
    run = owner.ingest(book, "book.xlsx")
    shown = viewer(web, run, "emails", entity=1)
    assert marked(shown) == ["desk@example.com"]
    assert "People, row 3, column B" in words(shown)
    assert marked(viewer(web, run, "emails", entity=1, sheet="Notes")) == []
    assert marked(viewer(web, run, "emails", entity=1, view="text")) == ["desk@example.com"]


def test_a_long_table_is_read_to_its_end_only_when_a_late_row_is_wanted(owner, web, jobs):
    rows = "".join(f'"Desk\n{number}",d{number}@example.com\n' for number in range(450))
    run = owner.ingest(f"Name,Email\n{rows}".encode(), "desks.csv")
    assert len(viewer(web, run).xpath("//tbody/tr")) == 100
    assert [job["only_start"] for job in jobs] == [True]

    late = owner.every(f"/v1/runs/{run['run_id']}/observations")[-1]["entity_id"]
    for _ in range(2):
        shown = viewer(web, run, "emails", entity=late)
        assert (marked(shown), words(shown.xpath("//thead")[0])) == (["d449@example.com"], "A NameB Email")
    assert [job["only_start"] for job in jobs] == [True, False]


def test_each_sheet_of_a_workbook_is_cut_after_its_own_start(owner, web, jobs):
    book = xlsx(Short=[["n"], [1]], Long=[["n"], *([number] for number in range(2, 251))])
    run = owner.ingest(book, "book.xlsx")

    def last_cell(**query):
        return viewer(web, run, **query).xpath("//tbody/tr[last()]/td/text()")

    assert [last_cell(sheet="Short", row=900), last_cell(sheet="Long")] == [["1"], ["100"]]
    assert [job["only_start"] for job in jobs] == [True]
    assert last_cell(sheet="Long", row=900) == ["250"]


def test_a_wide_table_is_shown_in_bands_of_columns(owner, web):
    names = [f"c{number}" for number in range(120)]
    run = owner.ingest(f"{','.join(names)}\n{','.join(names).upper()}\n".encode(), "wide.csv")
    last = viewer(web, run, column=101).xpath("//tbody/tr[2]/td/text()")
    assert last == [name.upper() for name in names[100:]]


def test_a_record_marks_its_row_and_one_of_its_values_the_cell(owner, web):
    run = owner.ingest(b"Colour;Shape;Sides\nred;round;0\n", "shapes.csv")
    assert marked(viewer(web, run, "values")) == ["red", "round", "0"]
    assert marked(viewer(web, run, "values", part="Shape")) == ["round"]


def test_pages_are_drawn_from_s3_too(owner, web, s3):
    assert picture(web, owner.store(INVOICE_PDF)).height == 2000


def test_json_is_shown_as_text_with_its_path(owner, web):
    run = owner.ingest(b'[{"name": "Desk", "email": "desk@example.com"}]', "people.json")
    shown = viewer(web, run, "name")
    assert (marked(shown), "/0/name" in words(shown)) == (["Desk"], True)


def test_a_corrected_field_still_shows_what_was_read_and_an_added_one_says_so(owner, web):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    for field in ("name", "title"):
        ok(owner.correct(run["entities"][0]["entity_id"], field, "Other"))
    assert marked(viewer(web, run, "name")) == ["Front Desk"]
    assert "was not read from a place in this file" in words(viewer(web, run, "title"))


@pytest.mark.parametrize(
    "content",
    [
        b"<html><body onload='x()'><script>x()</script><p>Hello",
        b"<svg xmlns='http://www.w3.org/2000/svg' onload='x()'/>",
    ],
    ids=["html", "svg"],
)
def test_uploaded_markup_never_becomes_part_of_a_page(owner, web, content):
    source_id = owner.ingest(content, "picture.png")["source_id"]
    shown = web.page(f"/sources/{source_id}/viewer", view="pages")
    assert not shown.xpath("//script | //iframe | //object | //embed | //img | //*[@onload]")
    assert web.get(f"/sources/{source_id}/pages/1").status_code == 404


def test_each_frame_of_a_tiff_is_a_page(owner, web):
    frames = [Image.new("RGB", size) for size in ((30, 20), (4000, 1000))]
    source_id = owner.store(saved(frames[0], "TIFF", save_all=True, append_images=frames[1:], compression="tiff_lzw"))
    assert [picture(web, source_id, number).size for number in (1, 2)] == [(30, 20), (2000, 500)]
    assert [web.get(f"/sources/{source_id}/pages/{number}").status_code for number in (0, 3)] == [404, 404]


def test_a_page_is_drawn_once_for_many_requests_and_looking_is_on_record_once(owner, web, jobs):
    source_id = owner.store(INVOICE_PDF)
    path = f"/sources/{source_id}/pages/1"
    etag = web.get(path).headers["ETag"]
    files_in("spool/previews")[0].unlink()
    assert at_once(4, lambda _: web.get(path).status_code) == [200] * 4
    assert web.get(path, headers={"If-None-Match": etag}).status_code == 304
    assert len(jobs) == 2
    assert [each["event_type"] for each in owner.every("/v1/events")].count("v1.source.downloaded") == 1


def test_the_cache_keeps_to_its_size_and_a_purge_empties_it(owner, web, settings):
    first, second, third = (owner.store(saved(Image.new("L", (40, 40), shade), "PNG")) for shade in (0, 1, 2))
    picture(web, first)
    settings.PREVIEW_CACHE_BYTES = files_in("spool/previews")[0].stat().st_size * 2 + 50
    for source_id in (second, first, third):
        picture(web, source_id)
    assert {path.name.split(".")[1] for path in files_in("spool/previews")} == {first, third}

    ok(owner.delete(f"/v1/sources/{first}"))
    ok(owner.post(f"/v1/sources/{first}/purge"))
    assert {path.name.split(".")[1] for path in files_in("spool/previews")} == {third}
    assert "was purged" in web.text(f"/sources/{first}/viewer")
    assert web.get(f"/sources/{first}/pages/1").status_code == 410


def test_a_file_that_cannot_be_drawn_says_why_and_offers_the_original(owner, web):
    shown = web.text(f"/sources/{owner.store(b'%PDF-1.7 cut short')}/viewer")
    assert ("damaged or incomplete" in shown, "Download the original" in shown) == (True, True)


def test_a_tenant_waits_for_its_own_drawing_and_holds_up_no_other(owner, outsider, web, settings):
    settings.LOCK_TIMEOUT = 0.2
    path = f"/sources/{owner.store(INVOICE_PDF)}/viewer"
    with making._sandboxes.one_for(owner.actor.user_id):
        assert "Try again" in web.text(path)
    with making._sandboxes.one_for(outsider.actor.user_id):
        assert web.page(path).xpath("//img")


@pytest.mark.parametrize("query", ["page=0", "row=x", "entity=1", "view=raw", f"offset={10**30}"])
def test_a_senseless_parameter_is_named(owner, web, query):
    response = web.get(f"/sources/{owner.store(b'x')}/viewer?{query}")
    assert (response.status_code, query.partition("=")[0] in words(response)) == (400, True)
