"""`neotoma reinterpret`."""

import re
from uuid import uuid4

import pytest

from tests.support.api import ok


@pytest.fixture
def statements(cli, owner):
    """Two sources whose dates are read as in the United States."""
    config = '{"locale": "en_US"}'
    files = (f"Date,Description,Amount\n03/04/2023,Item {number},-4.20\n".encode() for number in range(2))
    return [ok(owner.upload(file, "bank.csv", wait=60, interpretation_config=config))["source_id"] for file in files]


def dates(owner):
    return sorted(each["fields"]["date"] for each in owner.entities("transaction"))


def suggested(printed, purpose):
    return re.search(rf"To {purpose}: neotoma (.*)", printed)[1].split()


def test_a_source_is_previewed_promoted_and_rolled_back(cli, owner, statements):
    preview = cli("reinterpret", statements[0], "--locale", "de", "--shadow").out
    assert re.search(r"date +2023-03-04 +2023-04-03", preview)
    assert dates(owner) == ["2023-03-04", "2023-03-04"]

    cli(*suggested(preview, "accept it"))
    assert dates(owner) == ["2023-03-04", "2023-04-03"]
    cli("reinterpret", "rollback", statements[0])
    assert dates(owner) == ["2023-03-04", "2023-03-04"]
    assert "no run before" in cli("reinterpret", "rollback", statements[0], status=1).err


def test_a_source_that_is_refused_does_not_stop_the_others(cli, owner, statements):
    unknown, known = cli.json("reinterpret", uuid4(), statements[1], "--locale", "de", status=1)["results"]
    assert (unknown["error"]["code"], known["current"]) == ("NOT_FOUND", True)


def test_a_job_is_previewed_promoted_and_rolled_back(cli, owner, statements):
    ok(owner.upload(b"No statement", wait=60))
    preview = cli("reinterpret", "--type", "transaction", "--locale", "de", "--shadow")
    assert re.search(r"completed, shadow.*2 sources: 2 completed.*date +2", preview.out, re.DOTALL)
    assert "[0/2]" in preview.err
    changes = cli.json(*suggested(preview.out, "see each change"))["results"]
    assert [(each["before"], each["after"]) for each in changes] == [("2023-03-04", "2023-04-03")] * 2
    assert dates(owner) == ["2023-03-04"] * 2

    promoted = cli(*suggested(preview.out, "accept it")).out
    assert dates(owner) == ["2023-04-03"] * 2
    cli(*suggested(promoted, "undo"))
    assert dates(owner) == ["2023-03-04"] * 2
    assert re.search(r"completed, rolled back +2/2 +2", cli("reinterpret", "jobs").out)


def test_detached_work_is_followed_or_cancelled(cli, owner, statements, worker):
    with worker.held:
        job = cli.json("reinterpret", "--all", "--detach")
        assert cli.json("reinterpret", "cancel", job["job_id"])["status"] == "cancelled"
        first, second = cli.json("reinterpret", *statements, "--detach")["results"]
        cli("reinterpret", "cancel", first["run_id"])

    assert "Nothing changes in its 1 entity" in cli("reinterpret", "follow", second["run_id"]).out
    assert "already completed" in cli("reinterpret", "cancel", second["run_id"], status=1).err
    assert "CANCELLED" in cli("reinterpret", "follow", first["run_id"], status=1).out
    assert "no such job or run" in cli("reinterpret", "follow", uuid4(), status=1).err


def test_a_job_that_pauses_at_the_quota_says_so_and_fails_the_command(cli, owner, statements):
    owner.limit(interpretation_limit=2)
    printed = cli("reinterpret", "--all", status=1).out
    assert re.search(r"paused.*2 waiting.*reinterpret follow", printed, re.DOTALL)


def test_a_failed_run_is_named_and_can_be_resumed(cli, owner):
    run = ok(owner.upload(b"%PDF-1.7 and no more", "bad.pdf", wait=60))["interpretation"]
    assert f"Source {run['source_id']} failed: DAMAGED_FILE" in cli("reinterpret", "--failed", status=1).out
    assert "No fact has changed" in cli("reinterpret", "resume", run["run_id"], status=1).out
