"""`neotoma entities`, `search` and `correct`."""

from enum import StrEnum
from typing import Annotated, Any
from uuid import UUID

import typer

from neotoma.cli.field_values import assignments, conditions, typed
from neotoma.cli.options import AsJson, EntityId, Everything, Limit, OfType, Output, command_group
from neotoma.cli.session import session

commands = command_group(
    "List, trace, add, merge and export the things that the facts describe.", "list", for_id="show"
)

FromSource = Annotated[UUID | None, typer.Option("--source", help="Only those that this source speaks of.")]
NeedsReview = Annotated[bool, typer.Option("--needs-review", help="Only those with a doubtful value.")]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="CONDITION", help="currency=EUR, 'total>=100' or 'date<=2025-03-31'. May be repeated."),
]
Order = Annotated[str | None, typer.Option(metavar="FIELD", help="Sort by a field; -total is descending.")]
Field = Annotated[str, typer.Argument(help="Such as total. `neotoma entities types` lists them.")]


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    JSONL = "jsonl"


class Kind(StrEnum):
    ENTITY = "entity"
    SOURCE = "source"


def _filters(source: UUID | None, needs_review: bool, where: list[str] | None, order: str | None) -> dict[str, Any]:
    return {"source_id": source, "needs_review": needs_review or None, "fields": conditions(where), "order": order}


@commands.command("list")
def list_entities(
    entity_type: OfType = None,
    source: FromSource = None,
    needs_review: NeedsReview = False,
    where: Where = None,
    order: Order = None,
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """List entities, oldest first."""
    filters = _filters(source, needs_review, where, order)
    with session(as_json, limit, everything) as (client, show):
        show.entities(client.list_entities(entity_type, **filters), client.list_schemas())


@commands.command("show")
def show_entity(
    entity_id: EntityId,
    as_of: Annotated[str | None, typer.Option(metavar="TIME", help="What was believed then, in ISO 8601.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show one entity with all its fields."""
    with session(as_json) as (client, show):
        show.entity(client.get_entity(entity_id, as_of=as_of))


@commands.command()
def provenance(entity_id: EntityId, field: Field, as_json: AsJson = False) -> None:
    """Show where a field's value came from, and the values that lost."""
    with session(as_json) as (client, show):
        show.provenance(client.get_provenance(entity_id, field))


@commands.command()
def history(entity_id: EntityId, limit: Limit = None, everything: Everything = False, as_json: AsJson = False) -> None:
    """List all that was ever said about an entity."""
    with session(as_json, limit, everything) as (client, show):
        show.observations(client.list_entity_observations(entity_id))


@commands.command()
def export(
    entity_type: OfType = None,
    source: FromSource = None,
    needs_review: NeedsReview = False,
    where: Where = None,
    order: Order = None,
    output: Output = None,
    format: Annotated[Format | None, typer.Option(help="By default the file's ending, or else csv.")] = None,
) -> None:
    """Write the entities of a list as CSV, XLSX or JSON Lines."""
    filters = _filters(source, needs_review, where, order)
    format = format or Format.__members__.get(output.suffix[1:].upper() if output else "", Format.CSV)
    with session() as (client, show):
        show.file(client.export_entities(entity_type, format=format, **filters), output, is_text=format != Format.XLSX)


@commands.command()
def types(as_json: AsJson = False) -> None:
    """List the entity types and their fields."""
    with session(as_json, everything=True) as (client, show):
        show.schemas(client.list_schemas())


@commands.command()
def add(
    entity_type: Annotated[str, typer.Argument(metavar="TYPE", help="From `neotoma entities types`.")],
    values: Annotated[list[str], typer.Argument(metavar="FIELD=VALUE...", help="A list or an object is JSON.")],
    as_json: AsJson = False,
) -> None:
    """State facts outright. They land on the entity with the same identity, or make one."""
    texts = assignments(values)
    with session(as_json) as (client, show):
        written = client.ingest_structured(entity_type, typed(client, entity_type, texts))
        show.done(written, lambda: show.entity(client.get_entity(written["entity_id"])))


@commands.command()
def confirm(entity_id: EntityId, as_json: AsJson = False) -> None:
    """Say that an entity is right as it stands, which clears needs_review."""
    with session(as_json) as (client, show):
        show.done(client.confirm_entity(entity_id), "Confirmed.")


@commands.command()
def duplicates(
    entity_type: OfType = None, limit: Limit = None, everything: Everything = False, as_json: AsJson = False
) -> None:
    """List the entities that look like an older one."""
    with session(as_json, limit, everything) as (client, show):
        show.duplicates(client.list_duplicates(entity_type))


@commands.command()
def merge(
    entity_id: EntityId, into: Annotated[UUID, typer.Option(help="The one that survives.")], as_json: AsJson = False
) -> None:
    """Merge a duplicate into another entity."""
    with session(as_json) as (client, show):
        show.done(client.merge_entities(entity_id, into=into), f"Merged. To undo: neotoma entities unmerge {entity_id}")


@commands.command()
def unmerge(entity_id: EntityId, as_json: AsJson = False) -> None:
    """Make an entity that was merged away stand alone again."""
    with session(as_json) as (client, show):
        show.entity(client.unmerge_entity(entity_id))


@commands.command()
def delete(entity_id: EntityId) -> None:
    """Hide an entity, also from later readings of its files."""
    with session() as (client, show):
        client.delete_entity(entity_id)
        show.done(None, f"Deleted. To undo: neotoma entities restore {entity_id}")


@commands.command()
def deleted(limit: Limit = None, everything: Everything = False, as_json: AsJson = False) -> None:
    """List the entities that can be restored."""
    with session(as_json, limit, everything) as (client, show):
        show.deleted(client.list_deleted_entities())


@commands.command()
def restore(entity_id: EntityId, as_json: AsJson = False) -> None:
    """Bring a deleted entity back."""
    with session(as_json) as (client, show):
        show.entity(client.restore_entity(entity_id))


def search(
    words: Annotated[list[str], typer.Argument(metavar="WORD...", help="All must occur. Beginnings match too.")],
    kind: Annotated[Kind | None, typer.Option(help="Only facts, or only the text of files.")] = None,
    entity_type: OfType = None,
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """Search the facts and the text of the files, the best match first."""
    with session(as_json, limit, everything) as (client, show):
        show.hits(client.search(" ".join(words), kind=kind, entity_type=entity_type))


def correct(
    entity_id: EntityId,
    field: Annotated[str | None, typer.Argument(help="Such as total.")] = None,
    value: Annotated[str | None, typer.Argument(help="A list or an object is JSON, and replaces the old one.")] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for whoever reads the history.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Empty the field, instead of giving a value.")] = False,
    withdraw: Annotated[UUID | None, typer.Option(metavar="OBSERVATION", help="Take a correction back.")] = None,
    as_json: AsJson = False,
) -> None:
    """Set one field of an entity. A correction outranks everything else, and outlasts reinterpretation."""
    # Unknown options reach us as arguments, and a misspelt one must not be stored as the value. A birthday has no year.
    if value and value.startswith("--") and not value[2:3].isdigit():
        raise typer.BadParameter(f"There is no option {value}.")
    if (field is not None or clear) if withdraw else (field is None or clear == (value is not None)):
        raise typer.BadParameter("Give FIELD VALUE, or FIELD --clear, or --withdraw OBSERVATION.")
    with session(as_json) as (client, show):
        if withdraw:
            client.withdraw_correction(entity_id, withdraw)
            show.entity(client.get_entity(entity_id))
        elif field is not None:
            entity_type = client.get_entity(entity_id)["entity_type"]
            new = None if value is None else typed(client, entity_type, {field: value})[field]
            made = client.correct(entity_id, field, new, reason=reason)
            show.done(made, f"Corrected. To undo: neotoma correct {entity_id} --withdraw {made['observation_id']}")
