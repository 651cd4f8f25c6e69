"""This code against what each release promised. Once a version is released, its folder never changes."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

from neotoma.accounts import actor_for, create_token
from neotoma.auditing.verifying import verify_tenant
from neotoma.moving.importing import import_tenant
from neotoma.recovery.restore import restore
from tests.compatibility.breaks import FINDERS, in_facts
from tests.compatibility.promises import INTERFACES, current, facts_of
from tests.support.api import Api, work

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
WAYS_BACK = {
    "backup": lambda release: restore(folder=release / "backup"),
    "export": lambda release: import_tenant(path=release / "export.sqlite"),
}

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_this_version_is_recorded():
    assert version("neotoma") in [release.name for release in RELEASES], "Run `make fixtures`."


@each_release
@pytest.mark.parametrize("interface", INTERFACES)
def test_all_that_a_caller_could_use_is_still_there(release, interface):
    assert list(FINDERS[interface](stored(release, interface), current(interface))) == []


@each_release
@pytest.mark.parametrize("way", WAYS_BACK)
@pytest.mark.slow
def test_its_data_comes_back_with_the_recorded_facts(database, release, way):
    tenant = stored(release, "tenant")
    WAYS_BACK[way](release)
    actor = actor_for(tenant["email"])
    api = Api(create_token(actor=actor).secret)

    assert list(in_facts(tenant["facts"], facts_of(api))) == []
    work()
    assert api.read(f"/v1/runs/{tenant['unfinished_run_id']}")["status"] == "completed"
    assert verify_tenant(actor.user_id).problems == []
