"""`neotoma export` and `neotoma import`: one tenant as one SQLite file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neotoma.cli.long_operations import long_operation
from neotoma.cli.options import AsJson, Email
from tenants.sizes import readable_size

if TYPE_CHECKING:
    from neotoma.moving.file import Summary

commands = typer.Typer()


@commands.command()
def export(
    email: Email, path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")], as_json: AsJson = False
) -> None:
    """Write one tenant to a SQLite file, consistently, while the server runs."""
    with long_operation("export") as progress:
        from neotoma.accounts import actor_for
        from neotoma.moving.exporting import export_tenant

        summary = export_tenant(actor=actor_for(email), path=path, progress=progress)
    _report(summary, f"Exported {summary.email} to {path}", summary.problems, as_json)
    raise typer.Exit(1 if summary.problems else 0)


@commands.command("import")
def import_(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="From `neotoma export`.")],
    email: Annotated[str | None, typer.Option(help="The tenant's address here, in place of the file's.")] = None,
    tier: Annotated[str | None, typer.Option(help="The tenant's tier here, in place of the file's.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the file's checksums. Needs no database.")] = False,
    accept_damage: Annotated[
        bool, typer.Option("--accept-damage", help="Import a tenant that was damaged before it was exported.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check an export, and add its tenant to this installation."""
    from neotoma.cli.progress import shown_progress
    from neotoma.moving.checking import check_export, format_version

    if check:
        with shown_progress() as progress:
            summary = check_export(path=path, progress=progress)
        _report(summary, f"{path} is an intact export of {summary.email}", summary.problems, as_json)
        return
    # So that a mistyped name does not leave a new database behind.
    format_version(path)
    with long_operation("import") as progress:
        from neotoma.moving.importing import import_tenant

        done = import_tenant(path=path, email=email, tier=tier, accept_damage=accept_damage, progress=progress)
    here = {"email": done.email, "tier": done.tier, "token": done.token, "webhooks_off": done.webhooks_turned_off}
    _report(done.export, f"Imported {done.email} on the {done.tier} tier", done.damage, as_json, **here)
    if not as_json:
        if done.webhooks_turned_off:
            typer.echo("Its webhooks are turned off. Rotate the secret of each, and then turn it on.")
        typer.echo(f"Its password and tokens were not moved. A new token is shown only now:\n{done.token}")


def _report(summary: "Summary", outcome: str, problems: list[str], as_json: bool, **more: object) -> None:
    from neotoma.cli.terminal import printable

    if as_json:
        typer.echo(json.dumps(asdict(summary) | {"problems": problems, **more}, default=str))
        return
    counts = ", ".join(f"{name} {summary.rows[name]:,}" for name in ("sources", "entities", "observations", "events"))
    typer.echo(printable(f"{outcome}, as of {summary.created_at}."))
    typer.echo(f"It holds: {counts}, files {readable_size(summary.object_bytes)}.\nDigest: {summary.digest}")
    if problems:
        typer.echo("\n  ".join(["The tenant was already damaged:", *map(printable, problems)]), err=True)
