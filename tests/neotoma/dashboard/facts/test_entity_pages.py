"""Lists of entities, an entity's page, merging, deleting and search."""

from urllib.parse import parse_qs, urlsplit

import pytest

from neotoma.dashboard.facts import entity as entity_page
from neotoma.dashboard.facts import merging
from observations.finding import counting
from tests.support.api import ok
from tests.support.dashboard import toast, words
from tests.support.samples import CONTACTS_CSV, INVOICE


def column(page, number):
    return [words(cell) for cell in page.xpath(f"//tbody/tr/td[{number + 1}]")]


def link(page, text):
    return page.xpath("//a[contains(., $text)]/@href", text=text)[0]


@pytest.fixture
def invoices(owner):
    totals = {"A": "9.50", "B": "100.00", "C": "20.00"}
    return [owner.write("invoice", **INVOICE | {"invoice_number": n, "total": total}) for n, total in totals.items()]


def test_columns_follow_the_schema_and_sort_both_ways(web, invoices):
    page = web.page("/entities")
    headings = [words(each) for each in page.xpath("//thead//a")]
    assert headings == ["Invoice number", "Issue date", "Total", "Currency", "Vendor name"]
    for order in ("ACB", "BCA", "ABC"):
        page = web.page(link(page, "Total"))
        assert column(page, 1) == list(order)


def test_a_filter_is_added_exported_and_dropped(web, invoices):
    added = web.get("/entities", params={"entity_type": "invoice", "where": "total", "op": ".gte", "value": "20"})
    page = web.page(added.headers["Location"])
    assert column(page, 1) == ["C", "B"]
    assert len(web.get(link(page, "JSON Lines")).text.splitlines()) == 2
    assert column(web.page(link(page, "Total at least 20")), 1) == ["A", "B", "C"]


def test_a_bad_filter_is_explained_and_can_be_dropped(web, invoices):
    response = web.get("/entities?entity_type=invoice&field.total=much")
    assert response.status_code == 400
    assert "Total is much" in words(response)
    assert "must be a number" in words(response)


def test_a_records_cells_are_columns_and_a_list_keeps_to_one_file(web, owner, invoices):
    run = owner.ingest(b"Plant,Height\nFern,30\nIvy,4\n", "plants.csv")
    page = web.page("/entities", source_id=run["source_id"])
    assert "From plants.csv" in words(page)
    assert column(web.page(link(page, "Height")), 1) == ["Ivy", "Fern"]
    assert column(web.page("/entities", entity_type="record", q="fer"), 1) == ["Fern"]


def test_counts_stop_at_their_limit(web, invoices, monkeypatch):
    monkeypatch.setattr(counting, "MAX_COUNTED", 2)
    assert "Invoice 2+" in web.text("/entities")


def test_a_field_shows_where_it_came_from_and_why_the_others_lost(web, owner):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    entity_id = run["entities"][0]["entity_id"]
    assert "Read from contacts.csv, row 2" in web.text(f"/entities/{entity_id}")
    evidence = urlsplit(link(web.page(f"/entities/{entity_id}/fields/name/provenance"), "in the document"))
    assert evidence.path == f"/sources/{run['source_id']}"
    assert parse_qs(evidence.query) == {"entity": [entity_id], "field": ["name"]}

    mistake = ok(owner.correct(entity_id, "name", "Mistake"))["observation_id"]
    owner.delete(f"/v1/entities/{entity_id}/corrections/{mistake}")
    ok(owner.correct(entity_id, "name", "Reception"))
    lost = [words(each) for each in web.page(f"/entities/{entity_id}/fields/name/provenance").xpath("//li")]
    assert lost[0].startswith("Mistake This correction was withdrawn.")
    assert lost[1].startswith("Front Desk Outranked")


def test_history_is_paged_without_a_gap_and_each_moment_can_be_seen(web, owner, monkeypatch):
    monkeypatch.setattr(entity_page, "HISTORY_PER_PAGE", 2)
    task = owner.write("task", title="First")
    ok(owner.post(f"/v1/entities/{task}/confirm"))
    for title in ("Second", "Third"):
        ok(owner.correct(task, "title", title))
    owner.delete(f"/v1/entities/{task}")

    newer = web.page(f"/entities/{task}").get_element_by_id("history")
    older = web.page(newer.xpath(".//@hx-get")[0])
    assert [words(each) for each in older.xpath("//li/p[1]")] == ["Confirmed as right", "Written through the API"]
    past = [web.page(href) for part in (newer, older) for href in part.xpath(".//a[contains(@href, 'as_of')]/@href")]
    assert [words(each.find(".//h1")) for each in past] == ["Task", "Third", "Second", "First", "First"]
    assert "Nothing at that time" in words(past[0])
    assert not past[1].xpath("//*[contains(@class, 'fact')]//*[@hx-get or @hx-post]")


def test_ticked_entities_are_deleted_together_or_not_at_all_and_restored(web, outsider, invoices):
    foreign = outsider.write("task", title="Theirs")
    assert web.htmx("post", "/entities/ticked", action="delete", id=[invoices[0], foreign]).status_code == 404
    assert len(web.entities()) == 3

    web.htmx("post", "/entities/ticked", action="delete", id=invoices[:2])
    assert "This entity is deleted" in web.text(f"/entities/{invoices[0]}")
    web.htmx("post", web.page("/entities/deleted").xpath("//tbody//@hx-post")[0])
    assert column(web.page("/entities"), 1) == ["A", "C"]


def test_a_suggested_pair_is_compared_merged_and_parted(web, owner):
    first, second = (owner.write("contact", name="Front Desk", title=title) for title in ("Clerk", "Porter"))
    assert "Agrees in Name" in web.text(f"/entities/{first}/candidates")
    comparison = web.page(link(web.page("/entities/duplicates"), "Compare"))
    assert [words(each) for each in comparison.find_class("differs")] == ["Title (differs) ClerkPorter"]

    web.htmx("post", "/entities/merge", id=[first, second], into=second)
    assert web.get(f"/entities/{first}").headers["Location"] == f"/entities/{second}"
    web.htmx("post", web.page(f"/entities/{second}").xpath("//button[.='Unmerge']/@hx-post")[0])
    assert len(web.entities()) == 2
    assert "No duplicates found" in web.text("/entities/duplicates")


def test_many_entities_are_compared_only_on_request(web, owner, monkeypatch):
    monkeypatch.setattr(merging, "MAX_UNASKED", 1)
    first, _ = (owner.write("contact", name="Front Desk") for _ in range(2))
    offer = web.page(f"/entities/{first}/candidates")
    assert words(offer) == "Look for duplicates"
    assert "Agrees in Name" in web.text(offer.get("hx-get"))


def test_a_merge_of_two_types_changes_nothing(web, owner, invoices):
    task = owner.write("task", title="Pay")
    assert "of the type" in toast(web.htmx("post", "/entities/merge", id=[*invoices, task], into=invoices[0]))
    assert len(web.entities()) == 4


def test_search_marks_the_match_after_an_emoji_and_narrows(web, owner):
    owner.ingest("🌲 发票 Timber, oak".encode(), "note.txt")
    task = owner.write("task", title="Order timber")
    assert {"Timber", "timber"} == {each.text for each in web.page("/search", q="timb").xpath("//mark")}
    assert web.page("/search", q="timb", **{"in": "task"}).xpath("//h2/a/@href") == [f"/entities/{task}"]
    assert [words(a) for a in web.page("/search", q="timb", **{"in": "_sources"}).xpath("//h2/a")] == ["note.txt"]
    assert "at most 500 characters" in words(web.get("/search", params={"q": "a" * 501}))
