"""`neotoma ingest`."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from neotoma.cli.accounts import AsJson


def ingest(
    paths: Annotated[list[Path], typer.Argument(exists=True, metavar="PATH...", help="Files or folders.")],
    as_json: AsJson = False,
    everything: Annotated[bool, typer.Option("--all", help="Print every fact of a long file.")] = False,
    locale: Annotated[str | None, typer.Option(help="Settles ambiguous dates and numbers: de, en_US, ...")] = None,
    entity_type: Annotated[str | None, typer.Option(help="Read the files as this type.")] = None,
    account: Annotated[str | None, typer.Option(help="The account, for statements that do not name theirs.")] = None,
) -> None:
    """Store files, read their facts, and print each with where it was found.

    A file that is stored already is read again only if --locale or --entity-type differ from its last run's.
    """
    from neotoma.cli.client import connect
    from neotoma.cli.facts import FactPrinter, JsonPrinter
    from neotoma.cli.ingesting import ingest_files

    files = list(dict.fromkeys(file for path in paths for file in _files_under(path)))
    if not files:
        raise typer.BadParameter("There are no files in these folders.")
    options: dict[str, Any] = {"source_metadata": {"account": account}} if account else {}
    if config := {name: value for name, value in (("locale", locale), ("entity_type", entity_type)) if value}:
        options["interpretation_config"] = config
    with connect() as client:
        succeeded = ingest_files(client, files, options, JsonPrinter() if as_json else FactPrinter(everything))
    raise typer.Exit(0 if succeeded else 1)


def _files_under(path: Path) -> Iterator[Path]:
    """Inside a folder, hidden files and folders are left out."""
    if not path.is_dir():
        yield path
        return

    def refuse(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(path, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))
