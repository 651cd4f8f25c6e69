"""The list of sources, a source's page and a run's, without a browser."""

import io
import zipfile

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support.api import ok, work
from tests.support.dashboard import toast, words
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF

DAMAGED = b"%PDF-1.7 cut short"
AMBIGUOUS = b"Date,Description,Amount\n03/04/2025,Paper,-4.20\n"


def desks(count):
    return ("Name,Email\n" + "".join(f"Desk {n},d{n}-{count}@example.com\n" for n in range(count))).encode()


def listed(web, **filters):
    rows = web.page("/", **filters).xpath("//tbody/tr")
    return {words(row.find(".//a")): words(row[1]) for row in rows}


def queries_of(web, path):
    web.page(path)
    with CaptureQueriesContext(connection) as queries:
        # The end of a request would close the connection that is being watched.
        connection.close, closing = lambda: None, connection.close
        try:
            web.page(path)
        finally:
            connection.close = closing
    assert len(queries) > 1
    return len(queries)


def test_the_list_tells_each_state_and_filters_by_it(owner, web, superuser):
    owner.ingest(CONTACTS_CSV, "done.csv")
    owner.ingest(DAMAGED, "failed.pdf")
    owner.store(b"stored", "100%_stored.txt")
    ok(owner.delete(f"/v1/sources/{owner.store(b'archived', 'archived.txt')}"))
    for status in ("pending", "failed"):
        source_id = owner.store(status.encode(), f"storage {status}")
        superuser.execute("UPDATE sources SET storage_status = %s WHERE id = %s", [status, source_id])
    ok(owner.upload(INVOICE_PDF, "reading.pdf"))

    assert listed(web) == {
        "done.csv": "Done",
        "failed.pdf": "Failed",
        "100%_stored.txt": "Stored",
        "storage pending": "Waiting for storage",
        "storage failed": "Failed",
        "reading.pdf": "Reading",
    }
    assert list(listed(web, state="failed")) == ["storage failed", "failed.pdf"]
    assert list(listed(web, state="archived")) == ["archived.txt"]
    assert list(listed(web, q="%_ST")) == ["100%_stored.txt"]
    assert list(listed(web, kind="pdf", q="read")) == ["reading.pdf"]
    assert "No source matches" in web.text("/", kind="mail")
    assert "ask the operator to retry" in web.text(f"/sources/{source_id}")


def test_states_are_told_only_of_ones_own_sources(owner, outsider, web):
    mine, theirs = owner.ingest(CONTACTS_CSV, "a.csv")["source_id"], outsider.store(b"theirs")
    done = {"label": "Done", "tone": "success", "detail": "Found 2 entities (contact).", "settled": True}
    assert web.read("/sources/states", id=[mine, theirs]) == {mine: done}
    assert web.get("/sources/states?id=x").status_code == 400


def test_no_page_asks_more_of_the_database_for_more_rows(owner, web):
    def counts(run):
        source, entity_id = f"/sources/{run['source_id']}", run["entities"][-1]["entity_id"]
        linked = f"?entity={entity_id}&field=name"
        paths = ["/", source, source + linked, f"{source}/viewer{linked}", f"{source}/diff", f"/runs/{run['run_id']}"]
        return [queries_of(web, path) for path in paths]

    few = counts(owner.ingest(desks(2), "few.csv"))
    many = owner.ingest(desks(90), "many.csv")
    for _ in range(2):
        owner.reinterpret(many["source_id"], shadow=True)
    assert counts(many) == few


def test_a_deep_link_opens_the_page_of_entities_that_has_it_even_after_a_merge(owner, web):
    run = owner.ingest(desks(60), "desks.csv")
    late = owner.every(f"/v1/runs/{run['run_id']}/observations")[57]["entity_id"]
    survivor = owner.write("contact", name="Survivor")
    ok(owner.post(f"/v1/entities/{late}/merge", json={"into": survivor}))

    for entity_id in (late, survivor):
        shown = web.page(f"/sources/{run['source_id']}", entity=entity_id, field="emails")
        assert shown.xpath("//details[@open]/@data-entity") == [survivor]
        assert "51 to 60 of 60" in words(shown)
        [viewer] = shown.xpath("//*[@id='document']/*/@hx-get")
        assert web.page(viewer).xpath("//td[@data-evidence]//text()") == ["d57-60@example.com"]
    assert "does not find the linked entity" in web.text(
        f"/sources/{run['source_id']}", entity=owner.write("task", title="x")
    )


def test_files_inside_a_file_link_both_ways_and_names_are_escaped(owner, web):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("<img src=x>.csv", CONTACTS_CSV)
    parent = owner.ingest(packed.getvalue(), "<script>.zip")["source_id"]
    [child] = web.page(f"/sources/{parent}").xpath("//a[text()='<img src=x>.csv']/@href")
    assert web.page(child).xpath("//a[text()='<script>.zip']/@href") == [f"/sources/{parent}"]
    assert list(listed(web, parent=parent)) == ["<img src=x>.csv"]


def test_the_form_keeps_the_last_runs_choices_and_an_emptied_box_clears_one(owner, web):
    source_id = owner.ingest(AMBIGUOUS, "s.csv", interpretation_config='{"locale": "de", "account": "A"}')["source_id"]
    assert web.page(f"/sources/{source_id}").xpath("//input[@name='locale']/@value") == ["de"]
    web.htmx("post", f"/sources/{source_id}/reinterpret", locale="", account="A", afresh="on")
    config = owner.every(f"/v1/sources/{source_id}/runs")[0]["interpretation_config"]
    assert (config["locale"], config["account"], config["reuse"]) == (None, "A", False)


def test_a_model_is_offered_unless_the_tenant_opted_out(owner, web, model, settings):
    path = f"/sources/{owner.store(INVOICE_PDF)}"
    choice = web.page(path).xpath("//select[@name='reader']/option/@value")[-1]
    web.htmx("post", f"{path}/reinterpret", reader=choice)
    assert owner.every(f"/v1{path}/runs")[0]["interpretation_config"]["model"] == settings.MODELS[-1]
    ok(owner.patch("/v1/settings", json={"model_opt_out": True}))
    assert not web.page(path).xpath("//select[@name='reader']")


def test_reinterpreting_at_the_quota_says_why_and_keeps_what_was_typed(owner, web):
    source_id = owner.store(CONTACTS_CSV)
    owner.limit(interpretation_limit=0)
    response = web.htmx("post", f"/sources/{source_id}/reinterpret", locale="fr")
    assert response.status_code == 422
    assert all(each in response.text for each in ("interpretations for", 'href="/usage"', 'value="fr"'))


def test_a_diff_says_which_change_a_correction_hides_and_takes_no_other_sources_run(owner, web):
    first = owner.ingest(AMBIGUOUS, "s.csv", interpretation_config='{"locale": "en_US"}')
    ok(owner.correct(first["entities"][0]["entity_id"], "date", "2025-01-01"))
    second = owner.reinterpret(first["source_id"], locale="en_GB")
    path = f"/sources/{first['source_id']}/diff"

    shown = web.page(path, before=second["run_id"], after=first["run_id"])
    assert shown.xpath("//del/text() | //ins/text()") == ["2025-04-03", "2025-03-04"]
    assert "Your correction stays: 2025-01-01" in words(shown)
    assert "exactly the same" in web.text(path, before=second["run_id"], after=second["run_id"])
    other = owner.ingest(CONTACTS_CSV, "other.csv")["run_id"]
    assert web.get(path, params={"before": other}).status_code == 404
    assert web.get(f"/sources/{first['source_id']}/viewer", params={"run": other}).status_code == 404


def test_a_run_that_failed_through_no_fault_of_the_file_is_resumed_from_the_page(owner, web, superuser):
    source_id = ok(owner.upload(CONTACTS_CSV, "a.csv"))["source_id"]
    lost = "status = 'failed', error_code = 'WORKER_LOST', error_message = 'Its worker stopped.'"
    superuser.execute(f"UPDATE interpretation_runs SET {lost}")
    [resume] = web.page(f"/sources/{source_id}").xpath("//*[@role='status']/button/@hx-post")
    web.htmx("post", resume)
    assert "still reading this source" in toast(web.htmx("post", resume))
    work()
    assert "Front Desk" in web.text(f"/sources/{source_id}")


@pytest.mark.parametrize("fate", ["purged", "entity deleted", "run set aside", "unsupported"])
def test_every_page_opens_whatever_became_of_the_source(owner, web, fate):
    run = owner.ingest(bytes(range(256)) if fate == "unsupported" else CONTACTS_CSV, "file")
    source = f"/sources/{run['source_id']}"
    if fate == "purged":
        ok(owner.delete(f"/v1{source}"))
        ok(owner.post(f"/v1{source}/purge"))
    elif fate == "entity deleted":
        owner.delete(f"/v1/entities/{run['entities'][0]['entity_id']}")
    elif fate == "run set aside":
        web.htmx("post", f"/runs/{run['run_id']}/archive")
    said = {
        "purged": "Its bytes are gone",
        "entity deleted": "The entity is deleted",
        "run set aside": "This file has no facts",
        "unsupported": "nothing here reads its type",
    }
    assert said[fate] in web.text(source)
    for path in (f"{source}/viewer", f"{source}/diff?after={run['run_id']}", f"/runs/{run['run_id']}"):
        web.page(path)
