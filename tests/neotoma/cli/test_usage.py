"""Help, completion and wrong usage, none of which needs a database."""

import subprocess
import sys

import pytest

from tests.support.commands import Commands

ID = "7910f783-790e-40c3-a100-2975fcc31cc9"


@pytest.fixture
def run(monkeypatch):
    # A command that got as far as connecting would end with 1.
    monkeypatch.setenv("NEOTOMA_URL", "half of a setting")
    return Commands()


@pytest.mark.parametrize(
    "words",
    [
        "nonsense",
        "ingest /no/such/file",
        "ingest . --prune",
        "tenant set a@example.com --storage-limit lots",
        "sources lsit",
        "entities --where total",
        "entities add task title",
        f"correct {ID} total",
        f"correct {ID} total 1 --clear",
        f"correct {ID} vendor_name --claer",
        f"correct {ID} total 1 --withdraw {ID}",
        "reinterpret",
        f"reinterpret {ID} --failed",
        "reinterpret --all --extractor magic",
    ],
)
def test_wrong_usage_exits_with_2(run, words):
    assert "Usage:" in run(*words.split(), status=2).err


def test_a_groups_help_has_its_commands_and_the_options_of_its_default(run):
    printed = run("reinterpret", "--help").out
    assert "--shadow" in printed
    assert "rollback" in printed


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("ent", "entities"),
        ("entities pro", "provenance"),
        ("entities --type inv", "invoice"),
        ("reinterpret --sha", "--shadow"),
    ],
)
def test_the_shell_completes_commands_options_and_types(run, monkeypatch, words, offered):
    monkeypatch.setenv("_NEOTOMA_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"neotoma {words}")
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    assert run().out.split() == [offered]


def test_help_loads_nothing_of_the_service():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "neotoma", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"django", "httpx", "mcp", "pydantic", "rich", "celery", "psycopg"}


@pytest.mark.parametrize(
    ("url", "token", "named"),
    [
        ("localhost:8000", "secret", "NEOTOMA_URL must"),
        ("http://localhost", "sécret", "NEOTOMA_TOKEN has"),
        ("", "secret", "both"),
    ],
)
def test_a_bad_address_or_token_is_named_without_the_secret(run, monkeypatch, url, token, named):
    monkeypatch.setenv("NEOTOMA_URL", url)
    monkeypatch.setenv("NEOTOMA_TOKEN", token)
    complaint = run("sources", status=1).err
    assert named in complaint
    assert token not in complaint
