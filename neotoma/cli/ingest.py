"""`neotoma ingest`."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from neotoma.cli.folders import files_under
from neotoma.cli.options import (
    DEFAULT_JOBS,
    AsJson,
    AsType,
    InLocale,
    OfAccount,
    WithExtractor,
    WithModel,
    interpretation_config,
)
from neotoma.library import connect


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(exists=True, readable=False, metavar="PATH...", help="Files or folders.")
    ],
    as_json: AsJson = False,
    everything: Annotated[bool, typer.Option("--all", help="Print every fact of a long file.")] = False,
    extractor: WithExtractor = None,
    model: WithModel = None,
    entity_type: AsType = None,
    locale: InLocale = None,
    account: OfAccount = None,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", min=1, max=32, help="How many files to send at once.")
    ] = DEFAULT_JOBS,
    watch: Annotated[
        bool, typer.Option("--watch", help="Go on to ingest new and changed files, until Ctrl-C.")
    ] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="With --watch, archive the source of a file that is removed or replaced.")
    ] = False,
) -> None:
    """Store files, read their facts, and print each with where it was found.

    A file that is stored already is not sent again, and is read again only if an option differs from its last run's.
    A large file that was cut off goes on from where it ended.
    """
    if prune and not watch:
        raise typer.BadParameter("--prune needs --watch.")
    files = [] if watch else files_under(paths)
    if not files and not watch:
        raise typer.BadParameter("There are no files in these folders.")
    config = interpretation_config(extractor, model, entity_type, locale, account)

    with connect() as client:
        from neotoma.cli.facts import FactPrinter, JsonPrinter
        from neotoma.cli.ingesting import ingest_files

        printer = JsonPrinter(lines=watch) if as_json else FactPrinter(everything, new_only=watch)
        options = {"interpretation_config": config} if config else {}
        take = partial(ingest_files, client, options=options, printer=printer, jobs=jobs)
        if not watch:
            raise typer.Exit(1 if take(files).failures else 0)

        from neotoma.cli.watching import Mirror

        # A wrong address or token is told now, and not with the first file.
        client.get_usage()
        typer.echo("Watching. Ctrl-C stops.", err=True)
        with suppress(KeyboardInterrupt, SystemExit):
            Mirror(client, paths, take, prune=prune).follow()
