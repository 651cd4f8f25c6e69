"""Passwords, links, mail and sessions."""

import re

import pytest
from django.core.cache import cache

from neotoma import environment
from neotoma.dashboard.access import mail, throttle
from neotoma.dashboard.access.links import issue_link
from neotoma.dashboard.models import Purpose
from tenants import broker
from tenants.errors import NeotomaError
from tests.support.api import Tenant, at_once, ok, refusal
from tests.support.dashboard import Web, words

EMAIL, PASSWORD, NEW = "owner@example.com", "seven grey herons", "a different phrase"


@pytest.fixture
def owner(database, quick_passwords):
    return Tenant.create(EMAIL, password=PASSWORD)


def sign_in(email=EMAIL, password=PASSWORD, web=None, **query):
    return (web or Web()).post("/login", params=query, data={"email": email, "password": password})


def follow(url, web=None, **data):
    address, _, secret = re.search(r"http\S+", url)[0].partition("#")
    return (web or Web()).post(address, data={"secret": secret, **data})


def link(tenant, purpose=Purpose.SIGN_IN):
    return issue_link(actor=tenant.actor, purpose=purpose, site="http://localhost").url


def test_signing_in_and_out_reaches_the_ledger_and_the_old_cookie_is_dead(owner, superuser):
    web, copy = Web(), Web()
    response = sign_in("Owner@Example.com", web=web, next="/settings")
    assert response.headers["Location"] == "/settings"
    assert re.search(r"neotoma_session=[^,]+,[^,]+HttpOnly[^,]+SameSite=Lax", response.headers["Set-Cookie"])
    secret = web.cookies["neotoma_session"]
    assert secret[-20:] not in superuser.execute("SELECT s::text FROM browser_sessions s").fetchone()[0]
    copy.cookies.set("neotoma_session", secret)
    assert copy.is_signed_in()

    web.post("/logout")

    assert not copy.is_signed_in()
    events = superuser.execute("SELECT event_type FROM events WHERE subject_kind = 'session' ORDER BY sequence")
    assert events.fetchall() == [("v1.session.opened",), ("v1.session.ended",)]


@pytest.mark.parametrize("target", ["https://elsewhere.example", "//elsewhere.example", "javascript:1", "/a\nb"])
def test_signing_in_never_leads_off_the_site(owner, target):
    assert sign_in(next=target).headers["Location"] == "/"


def test_known_unknown_and_passwordless_accounts_are_refused_and_throttled_alike(owner, outsider, monkeypatch):
    monkeypatch.setitem(throttle.LIMITS, "password", (2, 50, 100))
    answers = [
        [(each.status_code, words(each)) for each in (sign_in(email, "wrong") for _ in range(3))]
        for email in (EMAIL, "outsider@example.com", "nobody@example.com")
    ]
    assert answers[0] == answers[1] == answers[2]
    assert [status for status, _ in answers[0]] == [400, 400, 429]
    assert "Try again in 15 minutes" in words(sign_in(EMAIL.upper()))


def test_one_clients_guesses_do_not_lock_another_out_and_are_limited_without_the_broker(database, monkeypatch):
    monkeypatch.setattr(broker, "if_reachable", lambda call: None)
    for _ in range(10):
        throttle.admit("password", EMAIL, "one")
    with pytest.raises(NeotomaError, match="Too many"):
        throttle.admit("password", EMAIL, "one")
    throttle.admit("password", EMAIL, "another")
    cache.clear()


@pytest.mark.parametrize(
    ("email", "password"), [("a\x00@example.com", "x"), (EMAIL, "\x00"), (EMAIL, "x" * 9999)], ids=range(3)
)
def test_odd_input_is_refused_on_the_form(owner, email, password):
    assert sign_in(email, password).status_code == 400


@pytest.mark.parametrize("change", ["users SET is_active = false", "browser_sessions SET expires_at = now()"])
def test_suspension_and_expiry_end_a_session_at_once(web, superuser, change):
    superuser.execute(f"UPDATE {change}")
    assert (web.get("/settings").status_code, web.is_signed_in()) == (303, False)


def test_a_suspended_tenant_gets_in_by_no_door(owner, superuser):
    links = [link(owner, purpose) for purpose in Purpose]
    superuser.execute("UPDATE users SET is_active = false")
    for response in (sign_in(), *(follow(url, password=NEW) for url in links)):
        assert (response.status_code, "suspended" in words(response)) == (403, True)
    assert "suspended" not in words(sign_in(password="wrong"))


def test_a_secret_is_worth_nothing_under_another_tenants_id(owner, outsider, web):
    secret = web.cookies["neotoma_session"]
    web.cookies.clear()
    web.cookies.set("neotoma_session", outsider.actor.user_id.hex + secret[32:])
    assert not web.is_signed_in()


def test_the_api_takes_the_session_and_changes_need_the_csrf_header(owner, web):
    source_id = ok(web.post("/v1/sources", files={"file": b"by a form"}))["source_id"]
    assert web.download(source_id) == owner.download(source_id) == b"by a form"

    assert refusal(web.upload(b"text", headers={"Origin": "http://elsewhere.example"})) == (403, "FORBIDDEN")
    del web.headers["X-CSRFToken"]
    assert refusal(web.upload(b"text")) == refusal(web.delete(f"/v1/sources/{source_id}")) == (403, "FORBIDDEN")
    assert web.upload(b"text", headers={"Authorization": f"Bearer {owner.token}"}).status_code == 201


def test_a_link_survives_a_preview_and_then_signs_in_once(owner):
    url = link(owner)
    assert Web().get(url).status_code == 200
    assert sorted(at_once(3, lambda _: follow(url).status_code)) == [303, 400, 400]


def test_a_replaced_expired_or_misused_link_is_refused(owner, superuser):
    replaced, newest = link(owner), link(owner)
    refused = [follow(replaced), follow(newest.replace("/link", "/password"), password=NEW)]
    superuser.execute("UPDATE one_time_links SET expires_at = now()")
    for response in (*refused, follow(newest)):
        assert "used already, or has expired" in words(response)


def test_a_reset_by_mail_sets_the_password_and_shuts_everyone_else_out(owner, web, mailbox):
    waiting = link(owner)
    known, unknown = (Web().post("/login/reset", data={"email": each}) for each in (EMAIL, "nobody@example.com"))
    assert words(known) == words(unknown).replace("nobody", "owner")
    (message,) = mailbox.received()
    assert message["To"] == EMAIL

    assert "too short" in words(follow(message.get_content(), password="short"))
    assert follow(message.get_content(), password=NEW).status_code == 303

    assert [each.status_code for each in (sign_in(), sign_in(password=NEW), follow(waiting))] == [400, 303, 400]
    assert not web.is_signed_in()


def test_without_mail_the_reset_page_says_so_and_an_invitation_is_handed_back(outsider, quick_passwords):
    assert "not set up to send mail" in Web().text("/login/reset")
    invitation, mailed = mail.invite(actor=outsider.actor, site="http://localhost")
    assert (mailed, follow(invitation.url, password=NEW).status_code) == (False, 303)
    assert sign_in("outsider@example.com", NEW).status_code == 303


def test_sign_up_is_off_until_it_is_turned_on(owner, settings):
    web, form = Web(), {"email": "new@example.com", "password": NEW}
    assert web.post("/signup", data=form).status_code == 404
    settings.SIGNUP = True
    assert "has an account" in words(web.post("/signup", data=form | {"email": EMAIL}))
    web.post("/signup", data=form)
    assert web.usage()["tier"] == "free"


def test_sign_up_by_mail_proves_the_address_and_gives_no_account_away(owner, settings, mailbox):
    settings.SIGNUP = True
    known, new = (Web().post("/signup", data={"email": each}) for each in (EMAIL, "new@example.com"))
    assert words(known) == words(new).replace("new@", "owner@")
    texts = {message["To"]: message.get_content() for message in mailbox.received()}
    follow(texts["new@example.com"], password=NEW)
    assert (sign_in("new@example.com", NEW).status_code, sign_in().status_code) == (303, 303)


def test_the_mail_server_is_read_from_its_url(monkeypatch):
    monkeypatch.setenv("SMTP", "smtp+starttls://me%40example.com:p%2Fw@mail.example")
    expected = environment.MailServer("smtp+starttls", "mail.example", 587, "me@example.com", "p/w")
    assert environment.mail_server("SMTP") == expected
    monkeypatch.setenv("SMTP", "mail.example")
    with pytest.raises(NeotomaError, match="SMTP must be"):
        environment.mail_server("SMTP")


def test_changing_the_password_needs_the_current_one_and_keeps_only_this_session(owner, web):
    other = Web(owner)
    assert "not your current" in words(web.post("/settings/password", data={"current": "", "password": NEW}))
    web.post("/settings/password", data={"current": PASSWORD, "password": NEW})
    assert (web.is_signed_in(), other.is_signed_in(), sign_in(password=NEW).status_code) == (True, False, 303)
