"""Commands with no server running: each starts what it needs, and leaves nothing behind."""

import re

import pytest

from tests.support.agents import over_stdio
from tests.support.api import at_once
from tests.support.installation import Installation
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF
from tests.support.servers import eventually, new_folder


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


def test_an_agents_client_needs_nothing_but_the_command(installation, tmp_path):
    (tmp_path / "note.txt").write_text("Read by a worker that the command started")
    with over_stdio(installation.env) as agent:
        run = agent("ingest", file_path=str(tmp_path / "note.txt"), wait=120)["interpretation"]
        assert (run["status"], agent("get_usage")["storage_limit_bytes"]) == ("completed", None)
    # The client ends a server that is slow to go with a signal, and what that had started follows by itself.
    eventually(lambda: installation.processes() == [])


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


def test_a_public_url_may_name_an_ipv6_address(installation):
    check = "from django.conf import settings; print(settings.ALLOWED_HOSTS[-1])"
    done = installation.manage("shell", "-v0", "-c", check, NEOTOMA_PUBLIC_URL="http://[2001:db8::1]:8000")
    assert done.stdout == "[2001:db8::1]\n"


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
