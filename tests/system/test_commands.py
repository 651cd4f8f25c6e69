"""Commands with no server running: each starts what it needs, and leaves nothing behind."""

import json
import re

import pytest

from tests.support.api import at_once
from tests.support.installation import Installation
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF
from tests.support.servers import new_folder


@pytest.fixture(scope="module")
def installation():
    # Too long for a socket's path, and with characters that need quoting.
    with Installation(NEOTOMA_DATA_DIR=str(new_folder() / ("a long name, with 100% spaces " * 3).strip())) as made:
        yield made


@pytest.fixture(autouse=True)
def _nothing_is_left_running(installation):
    yield
    assert installation.processes() == []


def test_two_first_commands_at_once_share_one_new_stack(installation, tmp_path):
    (tmp_path / "0").write_bytes(INVOICE_PDF)
    (tmp_path / "1").write_bytes(CONTACTS_CSV)

    invoice, contacts = at_once(2, lambda number: installation.run("ingest", tmp_path / str(number)))

    assert re.search(r"invoice_number +JP-2025-0142 +page 1, ", invoice.stdout)
    assert re.search(r"Front Desk +desk@example.com +row 2", contacts.stdout)
    assert f"[1/1] Reading {tmp_path}/1" in contacts.stderr


def test_a_folder_is_ingested_past_its_bad_files_which_are_listed_at_the_end(installation, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / ".hidden").write_text("left out")
    (tmp_path / "a-empty.txt").touch()
    (tmp_path / "b-damaged.pdf").write_bytes(INVOICE_PDF[:200])
    (tmp_path / "inner/\x1b[31m[bold].csv").write_text("Date,Description,Amount\n03/04/2023,Coffee,-4.20\n")

    first = installation.run("ingest", tmp_path, status=1).stdout
    again = installation.run("ingest", tmp_path / "inner", "--locale", "en-GB", "--json").stdout

    assert re.search(r"3 files, 1 entity, 2 failed\.\n.*a-empty.txt: The file is empty.*\n.*b-damaged.pdf: ", first)
    assert "AMBIGUOUS_DATE" in first
    assert "\ufffd[31m[bold].csv" in first
    (result,) = json.loads(again)["results"]
    assert (result["deduplicated"], result["observations"][0]["fields"]["date"]) == (True, "2023-04-03")


def test_an_operator_manages_tenants_and_tokens(installation):
    created = json.loads(installation.run("tenant", "create", "a@example.com", "--tier", "pro", "--json").stdout)
    usage = json.loads(
        installation.run("tenant", "set", "a@example.com", "--interpretation-limit", "7", "--json").stdout
    )
    token = json.loads(installation.run("token", "create", "a@example.com", "--scope", "read", "--json").stdout)
    installation.run("token", "revoke", "a@example.com", token["token_id"])
    listed = json.loads(installation.run("token", "list", "a@example.com", "--json").stdout)["results"]

    assert (usage["user_id"], usage["tier"], usage["interpretation_limit_month"]) == (created["user_id"], "pro", 7)
    assert [(each["prefix"], each["scope"], each["revoked"]) for each in listed] == [
        (created["token"][:9], "write", False),
        (token["token"][:9], "read", True),
    ]


def test_manage_py_works_as_in_any_django_project(installation):
    installation.manage("createsuperuser", "--noinput", "--email", "admin@example.com", DJANGO_SUPERUSER_PASSWORD="pw")
    check = (
        "from django.contrib.auth import authenticate as a; print(a(email='admin@example.com', password='pw').is_staff)"
    )
    assert installation.manage("shell", "-v0", "-c", check).stdout == "True\n"
    assert "No migrations to apply" in installation.manage("migrate").stdout
    assert "sources" in installation.manage("dbshell", "--", "-c", r"\dt").stdout


def test_production_settings_pass_djangos_deployment_checks(installation):
    done = installation.manage(
        "check", "--deploy", "--fail-level", "WARNING", NEOTOMA_PUBLIC_URL="https://files.example"
    )
    assert "no issues" in done.stdout


@pytest.mark.parametrize(
    "arguments",
    [["nonsense"], ["ingest", "/no/such/file"], ["tenant", "set", "a@example.com", "--storage-limit", "lots"]],
    ids=range(3),
)
def test_wrong_usage_exits_with_2(installation, arguments):
    assert "Usage:" in installation.run(*arguments, status=2).stderr


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"NEOTOMA_UPLOAD_RETRY_DELAYS": "soon"}, "NEOTOMA_UPLOAD_RETRY_DELAYS must be"),
        ({"DATABASE_URL": "mysql://user:secret@localhost/db"}, "DATABASE_URL must be"),
        ({"DATABASE_URL": "postgresql://user:secret@127.0.0.1:1/db"}, "check DATABASE_URL"),
        ({"NEOTOMA_URL": "http://127.0.0.1:1", "NEOTOMA_TOKEN": "secret"}, "cannot be reached"),
    ],
    ids=range(4),
)
def test_a_bad_setting_is_named_without_its_secret(installation, variables, named):
    done = installation.run("ingest", __file__, status=1, **variables)
    assert named in done.stdout + done.stderr
    assert "secret" not in done.stdout + done.stderr
