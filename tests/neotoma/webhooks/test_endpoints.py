import json

from neotoma.webhooks import endpoints
from tests.support.api import at_once, ok, refusal


def test_the_secret_is_shown_once_and_the_url_stays_out_of_the_ledger(owner, receiver):
    webhook = receiver.subscribe(owner, "/events?key=juniper", description="juniper")
    changed = ok(owner.patch(webhook["route"], json={"event_types": ["v1.run.*"], "enabled": False}))
    assert (changed["event_types"], changed["enabled"], changed["url"]) == (["v1.run.*"], False, webhook["url"])
    assert owner.every("/v1/webhooks") == [owner.read(webhook["route"])] == [changed]
    assert webhook["secret"] not in str(changed)

    assert owner.delete(webhook["route"]).status_code == 204
    assert owner.every("/v1/webhooks") == []
    events = owner.every("/v1/events", subject_id=webhook["webhook_id"])
    assert [event["event_type"].rpartition(".")[2] for event in events] == ["created", "updated", "deleted"]
    assert "juniper" not in str(events)
    assert webhook["secret"] not in str(events)


def test_bad_input_is_refused_and_changes_nothing(owner, receiver):
    route = receiver.subscribe(owner)["route"]
    before = owner.every("/v1/webhooks")
    urls = [receiver.url(host=host) for host in ("internal.example", "unknown.example", "user:pass@hooks.example")]
    urls += ["ftp://hooks.example/", "hooks.example", "http://", "http://hooks.example:99999", "http://[", 5, None]
    urls += [receiver.url("/\x00"), receiver.url("/\ud800"), receiver.url("/" + "x" * 2000), "http://xn--/"]
    changes = [{"url": url} for url in urls] + [{"description": text} for text in ("\x00", "x" * 501, [])]
    changes += [{"event_types": each} for each in ("v1.*", [1], ["run.completed"], ["\ud800"], ["*"] * 101)]
    changes += [{"since": -1}, {"since": 10**30}, {"enabled": "perhaps"}, {"secret": "mine"}]
    for change in changes:
        created = owner.post("/v1/webhooks", content=json.dumps({"url": receiver.url()} | change))
        changed = owner.patch(route, content=json.dumps(change))
        assert refusal(created) == refusal(changed) == (400, "INVALID_REQUEST"), change
    assert owner.every("/v1/webhooks") == before


def test_a_webhook_whose_host_is_gone_can_be_turned_off_but_not_on(owner, receiver):
    route = receiver.subscribe(owner)["route"]
    receiver.names.clear()
    assert ok(owner.patch(route, json={"enabled": False}))["enabled"] is False
    assert refusal(owner.patch(route, json={"enabled": True})) == (400, "INVALID_REQUEST")


def test_the_limit_on_webhooks_holds_under_concurrent_requests(owner, receiver, monkeypatch):
    monkeypatch.setattr(endpoints, "MAX_WEBHOOKS", 2)
    statuses = at_once(5, lambda _: owner.post("/v1/webhooks", json={"url": receiver.url()}).status_code)
    assert sorted(statuses) == [201, 201, 413, 413, 413]
