import pytest

from tests.support.api import ok, work
from tests.support.dashboard import words
from tests.support.modelling import MODEL
from tests.support.records import invoice, statements

AMERICAN = {"locale": "en_US", "shadow": "on"}


def start(web, **data):
    response = web.post("/jobs/new", data=data)
    assert response.status_code == 303, words(response)
    return response.headers["Location"]


def dates(owner):
    return [each["fields"]["date"] for each in owner.entities("transaction")]


def test_changes_are_previewed_then_promoted_and_rolled_back_and_a_correction_stays(owner, web):
    statements(owner, "rent", "power")
    ok(owner.correct(owner.entities("transaction")[1]["entity_id"], "date", "2025-05-05"))
    job = start(web, **AMERICAN)
    assert web.page(job).xpath("//*[@id='job']/@hx-trigger") == ["renew, every 1s"]
    work()

    assert not web.page(job).xpath("//*[@id='job']/@hx-trigger")
    assert "Ready to promote" in web.text(job)
    first = web.page(f"{job}/preview")
    assert (first.findtext(".//del"), first.findtext(".//ins")) == ("2025-04-03", "2025-03-04")
    assert "Your correction stays: 2025-05-05" in web.text(first.xpath("//*[@id='preview-next']/@hx-get")[0])
    assert dates(owner) == ["2025-04-03", "2025-05-05"]

    web.post(f"{job}/promote")
    assert (dates(owner), "Promote all" in web.text(job)) == (["2025-03-04", "2025-05-05"], False)
    web.post(f"{job}/rollback")
    assert (dates(owner), "Rolled back" in web.text("/jobs")) == (["2025-04-03", "2025-05-05"], True)


def test_a_job_warns_of_the_quota_explains_its_pause_and_can_be_cancelled(owner, web):
    statements(owner, "rent", "power")
    owner.limit(interpretation_limit=3)
    assert "You have 1 run left this month, so the job will pause" in web.text("/jobs/new")
    job = start(web, **AMERICAN)
    work()
    assert "Paused at your monthly quota You have used 3 of 3 runs" in web.text(job)

    web.post(f"{job}/cancel")
    assert "1 of 2 read 1 cancelled" in web.text(job)
    assert "Promote all" in web.text(job)


def test_a_preview_that_opened_early_steps_on_to_sources_that_changed_later(owner, web, superuser):
    statements(owner, "rent", "power")
    owner.limit(interpretation_limit=3)
    job = start(web, **AMERICAN)
    work()
    shown = [web.page(f"{job}/preview")]
    owner.limit(interpretation_limit=4)
    superuser.execute("UPDATE jobs SET due_at = now()")
    work()
    for _ in range(2):
        shown.append(web.page(shown[-1].get_element_by_id("preview-next").get("hx-get")))
    assert [each.findtext(".//h3/a") for each in shown] == ["rent.csv", "power.csv", "rent.csv"]


def test_a_link_presets_the_filter_and_the_form_sends_it(owner, web):
    (source_id,) = statements(owner, "rent")
    invoice(owner, "2025-01-01")
    for query, count in (({"entity_type": "invoice"}, 1), ({"source_ids": source_id}, 1), ({"failed": "false"}, 2)):
        page = web.page("/jobs/new", **query)
        assert words(page.get_element_by_id("estimate")).startswith(f"{count} source")
        job = start(web, **dict(page.xpath("//main//form")[0].form_values()))
        started = owner.read(job.replace("/jobs", "/v1/reinterpretations"))
        assert (list(started["filter"]), started["progress"]["total"], started["shadow"]) == (list(query), count, True)


def test_a_failed_source_shows_its_cause(owner, web):
    cause = owner.ingest(b"%PDF-1.7 cut short", "damaged.pdf")["error_message"]
    statements(owner, "rent")
    job = start(web)
    work()
    shown = web.text(job, show="failed")
    assert (cause in shown, "rent.csv" in shown) == (True, False)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"locale": "elvish"}, "This is not a known locale"),
        ({"created_after": "soon"}, "Enter a valid date"),
        ({"source_ids": "7"}, "must be a list of at most 1,000 source ids"),
        ({"entity_type": "invoice"}, "No source matches"),
        ({"read_with": "llm"}, "not one of the available choices"),
    ],
)
def test_a_refusal_keeps_the_form_and_starts_nothing(owner, web, given, said):
    statements(owner, "rent")
    response = web.post("/jobs/new", data=given | {"created_before": "2999-01-01"})
    assert (response.status_code, said in words(response), 'value="2999-01-01"' in response.text) == (422, True, True)
    assert owner.every("/v1/reinterpretations") == []


def test_models_are_offered_unless_the_tenant_opted_out(web, model):
    assert MODEL in web.text("/jobs/new")
    web.post("/settings/preferences", data={"model_opt_out": "on"})
    assert MODEL not in web.text("/jobs/new")
