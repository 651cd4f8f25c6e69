"""`neotoma backup` and `neotoma restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neotoma.cli.long_operations import long_operation
from neotoma.plurals import counted
from tenants.sizes import readable_size

if TYPE_CHECKING:
    from neotoma.recovery.folder import Manifest

commands = typer.Typer()


@commands.command()
def backup(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Copy the database and every file, consistently, while the server runs."""
    with long_operation("backup", check_database=False) as progress:
        from neotoma.recovery.backup import back_up

        manifest = back_up(folder=folder, progress=progress)
    _report(f"Backed up to {folder}", manifest)
    raise typer.Exit(1 if manifest.problem_count else 0)


@commands.command()
def restore(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The backup.")],
    check: Annotated[bool, typer.Option("--check", help="Only check the backup's files, and restore nothing.")] = False,
    keep_files: Annotated[
        bool, typer.Option("--keep-files", help="Accept a store and a spool that already hold files.")
    ] = False,
) -> None:
    """Check a backup, and bring it back into an installation that holds no data."""
    from neotoma.cli.progress import shown_progress
    from neotoma.recovery.folder import check_backup, read_manifest

    if check:
        with shown_progress() as progress:
            manifest = check_backup(folder=folder, progress=progress)
        _report(f"{folder} is intact", manifest)
        return
    # So that a mistyped folder does not leave a new database behind.
    read_manifest(folder)
    with long_operation("restore", check_database=False) as progress:
        from neotoma.recovery import restore as restoring

        manifest = restoring.restore(folder=folder, keep_files=keep_files, progress=progress)
    _report(f"Restored {folder}", manifest)


def _report(outcome: str, manifest: "Manifest") -> None:
    counts = {
        "tenant": manifest.tenants,
        "row": sum(table.rows for table in manifest.tables),
        "file": manifest.files - len(manifest.tables),
    }
    contents = ", ".join(counted(count, noun) for noun, count in counts.items())
    size = readable_size(manifest.table_bytes + manifest.object_bytes)
    typer.echo(f"{outcome}: {contents} ({size}), as of {manifest.created_at}.")
    if manifest.problem_count:
        heading = f"Files that the installation had already lost or damaged: {manifest.problem_count}"
        typer.echo("\n  ".join([heading, *manifest.problems]), err=True)
