"""Fixtures for the tests that run the service in this process, against a PostgreSQL and a broker of its own.

Nothing is wrapped in a transaction: commits, locks and row-level security are the real ones.
"""

import shutil
import time
from contextlib import nullcontext
from datetime import timedelta

import hypothesis
import psycopg
import pytest
from django.conf import settings
from django.db import connections
from django.utils import timezone
from hypothesis.internal.conjecture import providers

from neotoma.embedded import postgres
from neotoma.roles import settle_memory
from neotoma.runtime import running
from tenants import broker
from tests.support import debian
from tests.support.api import Tenant
from tests.support.browser import MISSING, chromium, look, open_page, page  # noqa: F401
from tests.support.dashboard import Web
from tests.support.environment import ON_DEBIAN
from tests.support.model_endpoint import ModelEndpoint
from tests.support.modelling import use_model
from tests.support.servers import SeaweedFS

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[hypothesis.HealthCheck.too_slow]
)
hypothesis.settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are imported by then, so a seeded test would get other
# examples after other tests, and after any edit. It has no setting for that.
providers._get_local_constants = lambda: providers._local_constants
# Or a busy machine would pass for a broker that is down, and a message or a count would be dropped.
broker.TIMEOUT_SECONDS = 30
# Tests change accounts behind the service's back, and what they then see must not depend on their speed.
settings.TOKEN_LEASE = 0


def pytest_addoption(parser):
    parser.addoption("--require-browser", action="store_true", help="Fail the browser tests if Chromium is missing.")
    parser.addoption("--screenshots", metavar="DIR", help="Save the pages that the browser tests look at.")
    parser.addoption("--fuzz-examples", type=int, metavar="N", help="Fuzz at length: N random requests an operation.")
    parser.addoption("--fuzz-seed", type=int, default=1, metavar="N")


def pytest_configure():
    if ON_DEBIAN:
        debian.require_installed()


def pytest_terminal_summary(terminalreporter):
    if any(MISSING in str(report.longrepr) for report in terminalreporter.stats.get("skipped", [])):
        terminalreporter.write_line(MISSING, yellow=True)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "system":
            item.add_marker("slow")
    # The many short files go last, so that no process is left alone with a long one at the end.
    items.sort(key=lambda item: "database" not in item.fixturenames and not item.get_closest_marker("slow"))


def pytest_collection_finish():
    settle_memory()


@pytest.fixture(scope="session")
def stack(django_db_blocker):
    with django_db_blocker.unblock(), debian.servers() if ON_DEBIAN else nullcontext(), running() as local:
        yield local
        connections.close_all()
        connections["default"].close_pool()


@pytest.fixture(scope="session")
def connect_as(stack):
    """Opens a plain connection, outside Django, as one of the database's logins."""
    address = {"host": settings.DATABASES["owner"]["HOST"], "port": postgres.PORT, "dbname": postgres.DATABASE}
    return lambda login: psycopg.connect(**address, user=login, autocommit=True)


@pytest.fixture
def superuser(connect_as):
    """For looking behind the scenes, and for damage that the service could never do itself."""
    with connect_as(postgres.SUPERUSER) as connection:
        yield connection


@pytest.fixture
def database(stack, superuser, settings):
    """An empty installation."""
    # Or a busy machine would pass for an outage of the store, and leave an upload pending.
    settings.STORE_PATIENCE = 60
    broker._resting_until = 0.0
    # Usage starts again with the month, which must not happen in the middle of a test.
    while (now := timezone.now()).month != (now + timedelta(seconds=20)).month:
        time.sleep(1)
    yield
    connections.close_all()
    tables = superuser.execute("SELECT relname FROM pg_class WHERE relrowsecurity").fetchall()
    superuser.execute("SET session_replication_role = replica;" + "".join(f"DELETE FROM {name};" for (name,) in tables))
    broker.client().flushall()
    for name in ("objects", "spool"):
        shutil.rmtree(settings.DATA_DIR / name, ignore_errors=True)


@pytest.fixture
def owner(database):
    return Tenant.create("owner@example.com")


@pytest.fixture
def outsider(database):
    return Tenant.create("outsider@example.com")


@pytest.fixture
def web(owner):
    """The dashboard, signed in as the owner."""
    return Web(owner)


@pytest.fixture
def quick_passwords(settings):
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]


@pytest.fixture(scope="session")
def seaweedfs():
    with SeaweedFS() as server:
        yield server


@pytest.fixture
def s3(seaweedfs, settings):
    """Makes S3 the store."""
    settings.STORAGES = settings.STORAGES | {"default": seaweedfs.storage_settings()}
    return seaweedfs


@pytest.fixture
def model(settings):
    """A model endpoint on loopback, which the installation is set up to use."""
    with ModelEndpoint() as endpoint:
        use_model(settings, endpoint)
        yield endpoint
