"""Every route in the URL configuration, tried without a token, with a read token, and with another tenant's ids."""

import pytest

from neotoma.accounts import create_token
from tenants.models import Scope
from tests.support.api import Api, refusal
from tests.support.routes import Samples, all_routes, unknown_path

ROUTES = all_routes()
READS = [route for method, route in ROUTES if method == "get" and route.startswith("v1/")]


def without_trace(response):
    return {key: value for key, value in response.json().items() if key != "trace_id"}


@pytest.mark.parametrize(("method", "route"), [each for each in ROUTES if "_id}" in each[1]])
def test_another_tenants_id_answers_as_an_unknown_one(owner, outsider, method, route):
    path, arguments = Samples(owner).request(method, route)
    foreign = outsider.request(method, path, **arguments)
    unknown = outsider.request(method, unknown_path(route), **arguments)

    assert refusal(foreign) == (404, "NOT_FOUND")
    assert without_trace(foreign) == without_trace(unknown)
    assert owner.request(method, path, **arguments).is_success, "the same request must work for the owner"


def test_lists_and_their_filters_show_nothing_of_another_tenant(owner, outsider):
    samples = Samples(owner)
    ids = samples.everything()
    lists = [samples.request("get", route) for route in READS if "{" not in route]
    filtered = [f"/v1/entities?source_id={ids['source_id']}", f"/v1/sources?parent_source_id={ids['source_id']}"]
    for path, arguments in lists + [(path, {}) for path in filtered]:
        shown = outsider.get(path, **arguments)
        assert shown.is_success, path
        assert not any(value in shown.text for value in ids.values()), path


def test_every_route_needs_a_token(database):
    for method, route in ROUTES:
        response = Api().request(method, unknown_path(route))
        assert refusal(response) == (401, "UNAUTHENTICATED"), route
        assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_read_token_writes_nothing(owner):
    reader = Api(create_token(actor=owner.actor, scope=Scope.READ).secret)
    for method, route in ROUTES:
        if method != "get" and route.startswith("v1/"):
            assert refusal(reader.request(method, unknown_path(route))) == (403, "FORBIDDEN"), route


def test_a_read_token_reads_everything_but_no_storage_location(owner, settings):
    reader, samples = Api(create_token(actor=owner.actor, scope=Scope.READ).secret), Samples(owner)
    for route in READS:
        path, arguments = samples.request("get", route)
        response = reader.get(path, **arguments)
        assert response.is_success, route
        shown = response.text + str(response.headers)
        assert f"/{owner.actor.user_id}/" not in shown, route
        assert str(settings.DATA_DIR) not in shown, route
    assert refusal(reader.get("/metrics")) == (403, "FORBIDDEN")
