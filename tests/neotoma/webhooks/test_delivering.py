import time

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from neotoma.scheduler import sweep
from neotoma.webhooks import dispatching, turns, waking
from neotoma.webhooks.dispatching import Dispatcher
from neotoma.webhooks.sending import send_in_order
from tenants import broker
from tests.support.api import at_once, ok
from tests.support.samples import CONTACTS_CSV
from tests.support.servers import eventually

# A new tenant has three events, so the first that a webhook gets is that of its own creation.
FIRST = 4


def deliver():
    """Until nothing is due."""
    dispatcher = Dispatcher()
    dispatcher.start_turns()
    while dispatcher.busy:
        dispatcher.end_turns(30)
        dispatcher.start_turns()


def log(tenant, webhook, *columns, **query):
    deliveries = tenant.every(f"{webhook['route']}/deliveries", **query)[::-1]
    return [tuple(each[column] for column in columns) for each in deliveries]


def test_a_webhook_gets_the_events_of_the_feed_signed(owner, outsider, receiver, monkeypatch):
    monkeypatch.setattr(turns, "EVENTS_PER_TURN", 4)
    webhook = receiver.subscribe(owner, since=0)
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    outsider.store(b"another tenant's")
    deliver()

    messages = [Webhook(webhook["secret"]).verify(*request) for request in receiver.requests]
    events = owner.every("/v1/events")
    assert messages == [{"type": each["event_type"], "timestamp": each["created_at"], "data": each} for each in events]
    assert len({headers["webhook-id"] for _, headers in receiver.requests}) == len(events)
    assert log(owner, webhook, "sequence", "succeeded", limit=5) == [(each["sequence"], True) for each in events]
    body, headers = receiver.requests[0]
    with pytest.raises(WebhookVerificationError):
        Webhook(webhook["secret"]).verify(body + b" ", headers)


def test_only_the_chosen_types_are_sent_and_since_replays_them(owner, receiver):
    webhook = receiver.subscribe(owner, event_types=["v1.source.*"])
    owner.store(b"wanted")
    deliver()
    owner.write("task", title="Not wanted")
    deliver()
    assert (receiver.sequences(), owner.read(webhook["route"])["position"]) == ([FIRST + 1], FIRST + 2)

    ok(owner.patch(webhook["route"], json={"since": 0}))
    deliver()
    assert receiver.sequences() == [FIRST + 1] * 2


def test_a_failure_waits_out_its_delay_and_nothing_overtakes_it(owner, receiver, superuser, settings):
    settings.WEBHOOK_RETRY_DELAYS = [100, 200, 1000]
    webhook = receiver.subscribe(owner)
    owner.store(b"one"), owner.store(b"two")
    receiver.script = [204, 500, 404, lambda exchange: exchange.answer(429, Retry_After=10**12)]
    for delay in settings.WEBHOOK_RETRY_DELAYS:
        deliver()
        (left,) = superuser.execute("SELECT extract(epoch FROM due_at - now()) FROM webhooks").fetchone()
        assert delay * 0.7 < left <= delay * 1.1
        assert owner.read(webhook["route"])["next_attempt_at"]
        superuser.execute("UPDATE webhooks SET due_at = now()")
    deliver()

    assert log(owner, webhook, "sequence", "attempt", "status_code") == [
        *((FIRST, 1, 204), (FIRST + 1, 1, 500), (FIRST + 1, 2, 404), (FIRST + 1, 3, 429)),
        *((FIRST + 1, 4, 204), (FIRST + 2, 1, 204)),
    ]
    assert log(owner, webhook, "status_code", succeeded=False) == [(500,), (404,), (429,)]
    assert len({headers["webhook-id"] for _, headers in receiver.requests}) == 3
    assert owner.read(webhook["route"])["failures"] == 0


def test_retry_after_lengthens_the_delay(owner, receiver, superuser, settings):
    settings.WEBHOOK_RETRY_DELAYS = [0, 1000]
    receiver.subscribe(owner)
    receiver.script = [lambda exchange: exchange.answer(503, Retry_After=500)]
    deliver()
    assert superuser.execute("SELECT due_at - now() BETWEEN '400 s' AND '500 s' FROM webhooks").fetchone() == (True,)


@pytest.mark.parametrize(("script", "reason"), [([500] * 3, "retries_spent"), ([410], "gone")])
def test_a_dead_endpoint_is_turned_off_and_later_goes_on_where_it_was(owner, receiver, settings, script, reason):
    settings.WEBHOOK_RETRY_DELAYS = [0, 0]
    webhook, receiver.script = receiver.subscribe(owner), list(script)
    deliver()
    assert owner.read(webhook["route"])["disabled_reason"] == reason
    assert receiver.sequences() == [FIRST] * len(script)

    assert ok(owner.patch(webhook["route"], json={"enabled": True}))["disabled_reason"] is None
    deliver()
    assert receiver.sequences()[len(script) :] == [FIRST, FIRST + 1, FIRST + 2]
    assert receiver.events()[-2]["payload"]["disabled_reason"] == reason


def test_the_guard_is_asked_at_each_delivery_and_no_redirect_is_followed(owner, receiver, settings):
    webhook = receiver.subscribe(owner)
    receiver.script = [lambda exchange: exchange.answer(307, Location=receiver.url(host="internal.example"))]
    deliver()
    settings.URL_ALLOW_LIST = []
    ok(owner.patch(webhook["route"], json={}))
    deliver()

    (redirected,), (refused,) = log(owner, webhook, "error")
    assert "Redirects are not followed" in redirected
    assert "does not resolve to a public address" in refused
    assert len(receiver.requests) == 1


def test_an_answer_that_drips_is_cut_off_and_one_that_is_no_http_is_a_failure(owner, receiver, settings):
    def drip(exchange):
        exchange.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
        for _ in range(1000):
            exchange.wfile.write(b"x")
            time.sleep(0.02)

    webhook, receiver.script = receiver.subscribe(owner), [lambda exchange: exchange.wfile.write(b"\x00\r\n\r\n"), drip]
    deliver()
    settings.WEBHOOK_TIMEOUT = 0.3
    ok(owner.patch(webhook["route"], json={}))
    deliver()
    assert log(owner, webhook, "status_code", "error") == [
        (None, "The request failed (RemoteProtocolError)."),
        (None, "No answer came within 0.3 s."),
    ]


def test_endpoints_that_hang_hold_up_neither_runs_nor_another_tenant(owner, outsider, receiver, monkeypatch, settings):
    settings.WEBHOOK_TIMEOUT = 100
    monkeypatch.setattr(dispatching, "MAX_SENDERS", dispatching.SENDERS_PER_TENANT + 1)
    monkeypatch.setattr(broker, "_resting_until", float("inf"))
    routes = [(outsider, receiver.subscribe(outsider, "/hang")["route"]) for _ in range(dispatching.MAX_SENDERS)]
    sweep()
    try:
        eventually(lambda: len(receiver.hanging) == dispatching.SENDERS_PER_TENANT)
        routes.append((owner, receiver.subscribe(owner, event_types=["v1.run.completed"])["route"]))
        run = owner.ingest(CONTACTS_CSV, "contacts.csv")
        assert [event["subject_id"] for event in eventually(receiver.events)] == [run["run_id"]]
        assert len(receiver.hanging) == dispatching.SENDERS_PER_TENANT
    finally:
        for tenant, route in routes:
            tenant.delete(route)
        receiver.closing.set()
        waking._thread.join(30)
    assert not waking._thread.is_alive()


def test_several_schedulers_send_each_event_once(owner, receiver, monkeypatch):
    monkeypatch.setattr(turns, "EVENTS_PER_TURN", 1)
    receiver.subscribe(owner, since=0)
    at_once(4, lambda _: deliver())
    # All four may have passed over the row while another was looking at it.
    deliver()
    assert receiver.sequences() == list(range(1, FIRST + 1))


def test_the_turn_of_a_sender_that_stalled_is_taken_over_and_its_outcome_ignored(owner, receiver, superuser):
    webhook, receiver.script = receiver.subscribe(owner), [410]
    stalled = turns.take_turn(owner.actor.user_id, webhook["webhook_id"])
    attempts = send_in_order(stalled.webhook, stalled.feed.links)
    assert turns.due_webhooks() == []

    superuser.execute("UPDATE webhooks SET leased_until = now()")
    deliver()
    turns.end_turn(stalled, attempts)
    now = owner.read(webhook["route"])
    assert (receiver.sequences(), now["enabled"], now["position"]) == ([FIRST, FIRST], True, FIRST)


def test_a_change_made_during_a_delivery_stands(owner, receiver):
    webhook = receiver.subscribe(owner)
    turn = turns.take_turn(owner.actor.user_id, webhook["webhook_id"])
    ok(owner.patch(webhook["route"], json={"since": 1}))
    turns.end_turn(turn, send_in_order(turn.webhook, turn.feed.links))
    assert owner.read(webhook["route"])["position"] == 1


def test_after_a_rotation_the_old_secret_works_for_a_day(owner, receiver, superuser):
    webhook = receiver.subscribe(owner)
    old, new = Webhook(webhook["secret"]), Webhook(ok(owner.post(f"{webhook['route']}/rotate-secret"))["secret"])
    deliver()
    assert old.verify(*receiver.requests[-1]) == new.verify(*receiver.requests[-1])

    superuser.execute("UPDATE webhooks SET rotated_at = now() - interval '25 hours'")
    owner.store(b"later")
    deliver()
    assert new.verify(*receiver.requests[-1])["type"] == "v1.source.created"
    with pytest.raises(WebhookVerificationError):
        old.verify(*receiver.requests[-1])


def test_the_log_keeps_the_latest_attempts(owner, receiver, monkeypatch):
    monkeypatch.setattr(turns, "KEPT_DELIVERIES", 2)
    webhook = receiver.subscribe(owner, since=0)
    deliver()
    assert log(owner, webhook, "sequence") == [(FIRST - 1,), (FIRST,)]


def test_nothing_is_sent_for_a_suspended_tenant(owner, receiver, superuser):
    receiver.subscribe(owner)
    superuser.execute("UPDATE users SET is_active = false")
    deliver()
    assert receiver.requests == []
