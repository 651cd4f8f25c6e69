"""The short form of `make fuzz`, which runs these tests with more examples."""

import logging
import random
from collections import Counter

import pytest

from sources import address_guard
from tests.fuzz import awkward
from tests.fuzz.campaign import campaign
from tests.fuzz.steering import Steering
from tests.support.api import ok, openapi, work
from tests.support.routes import Samples
from tests.support.servers import http_server
from tests.support.serving import serving
from tests.support.tampering import problems
from tests.support.varied import fill, view_of


@pytest.fixture
def examples(pytestconfig):
    """None in the short form."""
    return pytestconfig.getoption("fuzz_examples")


@pytest.fixture
def seed(pytestconfig):
    return pytestconfig.getoption("fuzz_seed")


@pytest.fixture
def receiver(settings, monkeypatch):
    """The only address that the service can find. The socket guard alone would not stop a look-up."""
    with http_server(lambda exchange: exchange.answer(body=b"Fetched.")) as port:
        ours = ("127.0.0.1", port)
        monkeypatch.setattr(address_guard, "resolve", lambda *address: ["127.0.0.1"] if address == ours else [])
        settings.URL_ALLOW_LIST = ["127.0.0.1"]
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def tenant(owner, receiver, settings, superuser):
    """Has something of every kind. Whatever it is sent, no run may fail by our fault, and its data must verify."""
    settings.RATE_LIMIT = 0
    owner.limit(tier="enterprise")
    logging.disable(logging.INFO)
    fill(owner)
    yield owner
    logging.disable(logging.NOTSET)
    assert not superuser.execute("SELECT id FROM interpretation_runs WHERE error_code = 'SYSTEM_ERROR'").fetchall()
    # The example for purging a package brings its expiry forward behind the ledger's back.
    expired = superuser.execute("SELECT id FROM packages WHERE expires_at < now()").fetchall()
    assert set(problems(owner)) <= {f"package {each} differs from the ledger in expires_at" for (each,) in expired}


def test_no_generated_request_gets_a_5xx_or_a_reply_outside_the_document(tenant, receiver, examples, seed):
    steering = Steering(tenant, receiver, seed)
    steering.remember(view_of(tenant))
    with serving() as server:
        found = campaign(server.url, tenant.token, steering, examples=examples or 2, seed=seed, edges=bool(examples))

    statuses = sum(found.statuses.values(), Counter())
    print(f"\n{statuses.total():,} generated requests: {dict(sorted(statuses.items()))}")
    print(f"Of {len(found.statuses)} operations, these were always refused: {found.never_succeeded()}")
    if found.faults:
        pytest.fail(found.report(), pytrace=False)
    assert len(found.statuses) == sum(map(len, openapi()["paths"].values()))
    assert len(found.never_succeeded()) < len(found.statuses) / 3


def test_no_awkward_value_gets_a_5xx_or_a_reply_outside_the_document(tenant, examples, seed):
    samples, chance, statuses, faults = Samples(tenant), random.Random(seed), Counter(), []
    for method, route, values in awkward.requests(samples):
        path, _ = samples.request(method, route)
        if route.endswith("/extensions"):
            ok(tenant.post(f"/v1/packages/{samples['package_id']}/finalize"))
        plain = awkward.send(tenant, method, path, values)
        assert plain.is_success, plain.text
        variants = list(awkward.variants(values))
        for variant in variants if examples else chance.sample(variants, 8):
            work()
            response = awkward.send(tenant, method, path, variant)
            statuses[response.status_code] += 1
            if response.is_server_error:
                changed = {name: value for name, value in variant.items() if value != values.get(name, ...)}
                faults.append(f"{method} {route} {changed!a:.300} {response.json()['trace_id']}")
    work()
    print(f"\n{statuses.total():,} awkward requests: {dict(sorted(statuses.items()))}")
    assert not faults, "\n".join(faults)
