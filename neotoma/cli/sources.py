"""`neotoma sources`."""

from typing import Annotated

import typer

from neotoma.cli.options import AsJson, Everything, Limit, Output, SourceId, command_group
from neotoma.cli.session import session

commands = command_group("List, read and archive the stored files.", "list", for_id="show")


@commands.command("list")
def list_sources(
    archived: Annotated[bool, typer.Option("--archived", help="The archived ones instead.")] = False,
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """List the sources, newest first."""
    with session(as_json, limit, everything) as (client, show):
        show.sources(client.list_sources(archived=archived))


@commands.command("show")
def show_source(source_id: SourceId, as_json: AsJson = False) -> None:
    """Show one source."""
    with session(as_json) as (client, show):
        show.source(client.get_source(source_id))


@commands.command()
def runs(source_id: SourceId, limit: Limit = None, everything: Everything = False, as_json: AsJson = False) -> None:
    """List the times that a source was read, newest first."""
    with session(as_json, limit, everything) as (client, show):
        show.runs(client.list_runs(source_id))


@commands.command()
def text(source_id: SourceId, output: Output = None) -> None:
    """Print a source's text, as its current run read it."""
    with session() as (client, show):
        show.file(client.read_text(source_id), output, is_text=True)


@commands.command()
def download(source_id: SourceId, output: Output = None) -> None:
    """Write out the original bytes."""
    with session() as (client, show):
        show.file(client.read_content(source_id), output, is_text=False)


@commands.command()
def archive(source_id: SourceId, as_json: AsJson = False) -> None:
    """Take a source's facts out of the entities. Nothing is destroyed."""
    with session(as_json) as (client, show):
        show.done(client.archive_source(source_id), f"Archived. To undo: neotoma sources restore {source_id}")


@commands.command()
def restore(source_id: SourceId, as_json: AsJson = False) -> None:
    """Bring an archived source's facts back."""
    with session(as_json) as (client, show):
        show.done(client.restore_source(source_id), "Restored.")
