"""Every page in the URL configuration, and what they all share."""

from uuid import uuid4

import pytest
from django.db import OperationalError

from neotoma.dashboard import settings_page, templating
from neotoma.dashboard.middleware import POLICY
from tenants.errors import Code, NeotomaError
from tests.support.api import refusal
from tests.support.dashboard import HTMX, Web, toast, words
from tests.support.routes import Samples, all_pages, unknown_path

PAGES = all_pages()


def failing_with(monkeypatch, name, error):
    def fail(**_):
        raise error

    monkeypatch.setattr(settings_page, name, fail)


def test_every_page_needs_a_sign_in_and_a_token_is_none(owner):
    stranger = Web()
    stranger.headers["Authorization"] = f"Bearer {owner.token}"
    for method, route in PAGES:
        response = stranger.request(method, unknown_path(route))
        assert (response.status_code, response.headers["Location"].partition("?")[0]) == (303, "/login"), route


def test_every_change_needs_the_csrf_token(web):
    for method, route in PAGES:
        if method != "get":
            response = web.request(method, unknown_path(route), headers={"X-CSRFToken": ""})
            assert (response.status_code, "Reload its page" in response.text) == (403, True), route


@pytest.mark.parametrize(("method", "route"), [each for each in PAGES if "_id}" in each[1]])
def test_another_tenants_id_answers_as_an_unknown_one(owner, outsider, web, method, route):
    path, arguments = Samples(owner).request(method, route)
    theirs = Web(outsider)
    foreign, unknown = (theirs.request(method, each, **arguments) for each in (path, unknown_path(route)))

    assert (foreign.status_code, unknown.status_code) == (404, 404)
    assert words(foreign) == words(unknown)
    assert not web.request(method, path, **arguments).is_error, "the same request must work for the owner"


def test_pages_without_ids_open_under_the_policy_and_show_nothing_of_another_tenant(owner, outsider, web):
    samples, theirs = Samples(owner), Web(outsider)
    ids = samples.everything()
    for route in [route for method, route in PAGES if method == "get" and "_id}" not in route]:
        path, arguments = samples.request("get", route)
        own, other = web.get(path, **arguments), theirs.get(path, **arguments)
        assert not own.is_error, route
        assert "default-src 'none'" in own.headers["Content-Security-Policy"], route
        assert other.status_code < 500, route
        assert not [value for value in ids.values() if value in other.text and value not in str(arguments)], route


@pytest.mark.parametrize("path", ["/login", "/docs", "/admin/", "/nowhere"])
def test_the_policy_covers_what_is_not_a_tenants_page(database, path):
    assert Web().get(path).headers["Content-Security-Policy"] == POLICY


def test_an_unknown_address_is_a_page_for_a_browser_except_under_v1(web):
    response = web.get("/nowhere")
    assert (response.status_code, "There is no page" in words(response)) == (404, True)
    assert refusal(web.get("/v1/nowhere")) == (404, "NOT_FOUND")


def test_a_fault_shows_only_its_trace_and_an_outage_says_to_wait(web, monkeypatch):
    failing_with(monkeypatch, "list_tokens", KeyError("a secret"))
    response = web.get("/settings")
    assert (response.status_code, "a secret" in response.text) == (500, False)
    assert response.headers["X-Trace-Id"] in words(response)

    failing_with(monkeypatch, "list_tokens", OperationalError())
    response = web.get("/settings")
    assert (response.status_code, "Try again shortly" in words(response)) == (503, True)


def test_a_refusal_is_a_toast_for_htmx_and_a_message_on_the_page_of_a_form(web, monkeypatch):
    failing_with(monkeypatch, "revoke_token", NeotomaError(Code.STORAGE_QUOTA_EXCEEDED, "No <room> for `it`."))
    path = f"/settings/tokens/{uuid4()}/revoke"

    response = web.htmx("post", path)
    assert (response.status_code, toast(response)) == (429, "No <room> for `it`.")

    response = web.post(path, headers={"Referer": "http://localhost/settings"})
    assert "No <room> for it. See your usage" in web.text(response.headers["Location"])


def test_htmx_without_a_session_loads_the_sign_in_page_and_comes_back(database):
    response = Web().post("/settings/tokens", headers=HTMX | {"Referer": "http://localhost/settings?a=1"})
    assert response.headers["HX-Redirect"] == "/login?next=%2Fsettings%3Fa%3D1"


@pytest.mark.parametrize("query", ["cursor=nonsense", "anything=%00"])
def test_a_bad_query_is_explained(web, query):
    response = web.get(f"/?{query}")
    assert (response.status_code, "That did not work" in words(response)) == (400, True)


def test_only_staff_are_shown_the_admin(web, superuser):
    assert not web.page("/settings").xpath("//a[@href='/admin/']")
    superuser.execute("UPDATE users SET is_staff = true")
    assert web.page("/settings").xpath("//a[@href='/admin/']")


def test_paging_links_keep_the_filters(rf):
    links = templating.paging({"request": rf.get("/entities?type=task&cursor=a")}, "b")
    assert links == {"first": "/entities?type=task", "next": "/entities?type=task&cursor=b"}


def test_sizes_have_at_most_one_decimal():
    assert list(map(templating.size, [None, 1, 1023, 2174, 2**30])) == ["—", "1 byte", "1023 bytes", "2.1 KiB", "1 GiB"]


def test_values_read_as_one_line():
    shown = map(templating.value, [None, False, 0, ["a", "b"], [{"n": 1, "m": None}, {"n": 2}], {}])
    assert list(shown) == ["—", "No", "0", "a, b", "n: 1, m: —; n: 2", "—"]


@pytest.mark.parametrize(
    ("used", "limit", "tone"), [(1, None, ""), (8, 10, "warning"), (11, 10, "error"), (0, 0, "error")]
)
def test_a_meter_warns_as_it_fills(used, limit, tone):
    assert templating.meter("Runs", used, limit)["tone"] == tone
