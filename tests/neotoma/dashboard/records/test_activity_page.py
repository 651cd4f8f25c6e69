import pytest

from ledger.events import EventType
from neotoma.dashboard.records.event_wording import sentence
from tests.support.api import ok
from tests.support.dashboard import words
from tests.support.samples import CONTACTS_CSV


def lines(web, **query):
    return [words(each) for each in web.page("/activity", **query).xpath("//ol/li/p")]


def test_events_read_as_sentences_and_the_filters_narrow_them(owner, web):
    run = owner.ingest(CONTACTS_CSV, "people.csv")
    ok(web.correct(run["entities"][0]["entity_id"], "name", "Front Desk"))
    owner.download(run["source_id"])

    download, correction, read, added = lines(web)[:4]
    assert (download, correction) == ("Original downloaded · people.csv", "Correction made · Front Desk")
    assert read == f"Run completed with {run['entity_count']} facts · people.csv"
    assert added == f"File added, {len(CONTACTS_CSV)} bytes · people.csv"
    assert len(lines(web, steps="on")) == len(owner.every("/v1/events"))
    assert lines(web, topic="downloads") == [download]
    assert lines(web, who="you") == [correction]
    assert lines(web, who="token") == lines(web, subject_id=run["source_id"]) == [download, added]

    events = owner.every("/v1/events")
    assert lines(web, trace_id=events[-1]["trace_id"]) == [download]
    assert lines(web, since=events[0]["created_at"][:10], until=events[-1]["created_at"][:10]) == lines(web)
    assert "Nothing matches" in web.text("/activity", until="2001-01-01")


@pytest.mark.parametrize("query", ["since=soon", "topic=gossip", "subject_id=7", "cursor=nonsense"])
def test_a_bad_filter_is_refused_rather_than_ignored(web, query):
    response = web.get(f"/activity?{query}")
    assert (response.status_code, "Account created" in response.text) == (400, False)


def test_every_type_has_words_whatever_its_payload_lacks():
    said = [sentence(kind, {}) for kind in (*EventType, "v2.kiln.fired_up")]
    assert (said[-1], [each for each in said if "_" in each or "." in each]) == ("Kiln fired up", [])
