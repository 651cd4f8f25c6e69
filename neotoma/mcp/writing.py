"""The tools that change something."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from neotoma import shapes
from neotoma.client.routes import given
from neotoma.mcp.arguments import DEFAULT_WAIT, AnyValue, Config, EntityId, FieldName, SourceId, Wait
from neotoma.mcp.tool import Caller, Toolbox
from tenants.errors import Code, NeotomaError

logger = logging.getLogger(__name__)
tools = Toolbox()

Reply = TypeVar("Reply")
LocalPath = Annotated[str | None, Field(description="An absolute path on your machine. Not available over HTTP.")]


@tools.writing("Ingest a file", idempotent=True, fetches=True)
def ingest(
    caller: Caller,
    file_path: LocalPath = None,
    content: Annotated[str | None, Field(description="The file's bytes in base64, up to 1 MiB.")] = None,
    external_url: Annotated[str | None, Field(description="A public http or https URL to fetch.")] = None,
    mime_type: Annotated[str | None, Field(description="A hint. The content decides the type.")] = None,
    file_name: str | None = None,
    interpret: Annotated[bool, Field(description="False stores the file without reading it.")] = True,
    interpretation_config: Config = None,
    source_metadata: Annotated[dict[str, Any] | None, Field(description="Kept with the source.")] = None,
    wait: Wait = DEFAULT_WAIT,
) -> shapes.Ingested:
    """Store a file and read typed facts from it: invoices, receipts, bank statements, tables, contacts, mail and more.

    Give exactly one of `file_path`, `content` and `external_url`. The same bytes are stored once, so repeating a call
    is safe; it returns the earlier run, and `reinterpret` reads the file anew.

    `interpretation` is the run. It holds the first few entities; `list_entities` with the `source_id` gives all. If its
    `status` is still pending or running, call `get_run`. If it has `needs_review`, read its `warnings` before relying
    on the facts. `interpretation_error` says why a stored file could not be read.
    """
    if [file_path, content, external_url].count(None) != 2:
        raise NeotomaError(Code.INVALID_REQUEST, "Give exactly one of `file_path`, `content` and `external_url`.")
    options = given(
        mime_type=mime_type,
        file_name=file_name,
        interpret=interpret,
        interpretation_config=interpretation_config,
        source_metadata=source_metadata,
        source_agent_id=caller.agent,
    )
    client = caller.client
    if file_path is not None:
        stored = client.ingest(_own_file(caller, file_path, "file_path"), wait=0, **options)
    elif external_url is not None:
        stored = client.ingest_url(external_url, wait=0, **options)
    else:
        stored = client.call("POST", "/v1/sources", body={"content": content, **options})
    return _after_wait(client.wait_for_reading, stored, wait)


@tools.writing("Record facts", idempotent=False)
def ingest_structured(
    caller: Caller,
    entity_type: Annotated[str, Field(description="One of the types that list_schemas gives.")],
    properties: Annotated[dict[str, Any], Field(description='The fields. Money is a string, such as "12.50".')],
    raw_content: Annotated[str | None, Field(description="Text to keep as the source of these facts.")] = None,
    raw_file_path: LocalPath = None,
) -> shapes.StructuredWrite:
    """Record facts that you already have as values, such as a contact or a task. No file is interpreted.

    They land on the entity with the same identity (a contact with that email address, say), or make a new one. They
    outrank what files say, and only a correction outranks them. `list_schemas` gives each type's fields; a value that
    does not fit is refused as SCHEMA_VIOLATION. `raw_content` or `raw_file_path` is kept, unread, as their source.
    """
    raw_file = None if raw_file_path is None else _own_file(caller, raw_file_path, "raw_file_path")
    return caller.client.ingest_structured(
        entity_type, properties, raw_file=raw_file, raw_content=raw_content, source_agent_id=caller.agent
    )


@tools.writing("Read a source again", idempotent=False)
def reinterpret(
    caller: Caller, source_id: SourceId, interpretation_config: Config = None, wait: Wait = DEFAULT_WAIT
) -> shapes.Run:
    """Read a stored file again, for instance with a `locale` after an AMBIGUOUS_DATE warning, or with a model.

    The new facts replace the old ones when the run completes. Corrections stay in force, and the old facts stay in
    the history. Each call counts against the monthly quota. If `status` is still pending or running, call `get_run`.
    """
    run = caller.client.reinterpret(source_id, interpretation_config, wait=0)
    return _after_wait(caller.client.wait_for, run, wait)


@tools.writing("Correct a field", idempotent=False)
def correct(
    caller: Caller,
    entity_id: EntityId,
    field: FieldName,
    value: Annotated[AnyValue, Field(description='Money is a string, such as "12.50". Null clears the field.')],
    reason: Annotated[str | None, Field(description="Why, for whoever reads the history.")] = None,
) -> shapes.Correction:
    """Set one field of an entity to the right value. It outranks every other source, and outlasts reinterpretation.

    A list is replaced whole, so send all of its items. `get_provenance` shows what the file said.
    """
    return caller.client.correct(entity_id, field, value, reason=reason, source_agent_id=caller.agent)


@tools.writing("Merge two entities", idempotent=True)
def merge_entities(
    caller: Caller,
    entity_id: Annotated[str, Field(description="The duplicate's UUID.")],
    into: Annotated[str, Field(description="The UUID of the entity that survives, of the same type.")],
) -> shapes.Entity:
    """Declare that two entities are the same thing, and get the survivor with the facts of both.

    The duplicate's id then leads to the survivor. Compare them first: a wrong merge is worse than a duplicate. The
    user can undo it with `neotoma entities unmerge`.
    """
    return caller.client.merge_entities(entity_id, into=into)


def _own_file(caller: Caller, path: str, argument: str) -> Path:
    if not caller.shares_files:
        detail = f"`{argument}` is refused over HTTP, where the server cannot see your files. Send the content instead."
        raise NeotomaError(Code.INVALID_REQUEST, detail, field=argument)
    return Path.home() / path[2:] if path.startswith("~/") else Path(path)


def _after_wait(wait_for: Callable[[Reply, float], Reply], reply: Reply, seconds: float) -> Reply:
    """A fault while waiting must not hide that the write was made."""
    try:
        return wait_for(reply, seconds)
    except NeotomaError as error:
        logger.warning("A run could not be waited for: %s", error)
        return reply
