"""The commands, and how an error ends one."""

import os
import signal
import sys
from typing import Annotated

import typer

from neotoma.cli import (
    accounts,
    auditing,
    entities,
    ingest,
    moving,
    operating,
    processes,
    recovery,
    reinterpret,
    retention,
    sources,
    tiers,
)
from tenants.errors import NeotomaError

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(ingest.ingest)
app.command()(entities.search)
# So that a negative amount is not taken for an option.
app.command(context_settings={"ignore_unknown_options": True})(entities.correct)
app.add_typer(sources.commands, name="sources")
app.add_typer(entities.commands, name="entities")
app.add_typer(reinterpret.commands, name="reinterpret")
for command in (processes.mcp, processes.serve, processes.web, processes.worker, processes.scheduler):
    app.command()(command)
app.command()(operating.migrate)
app.command()(operating.doctor)
app.add_typer(accounts.tenant, name="tenant")
app.add_typer(tiers.commands, name="tier")
app.add_typer(accounts.token, name="token")
app.add_typer(operating.uploads, name="uploads")
app.add_typer(retention.commands)
app.add_typer(auditing.commands)
app.add_typer(recovery.commands)
app.add_typer(moving.commands)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"neotoma {version('neotoma')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Store files once, read typed facts from them, and trace each fact to its place in the original."""


def run() -> None:
    # Nothing that we write is for other users of the machine.
    os.umask(0o077)
    # So that a command that is told to end still stops what it started.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        app(prog_name="neotoma")
    except NeotomaError as error:
        sys.exit(f"neotoma: {error.detail} ({error.code})")
    except Exception as error:
        from neotoma.faults import as_outage

        if as_outage(error) is None:
            raise
        sys.exit(f"neotoma: {error}")
