"""Exporting a list of entities as one file."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from uuid import UUID

import orjson

from ledger.access import record_access
from ledger.events import EventType, digest_of
from observations.finding import sheets
from observations.finding.fields import Fields
from observations.finding.listing import Selection, read_page, select
from observations.models import Entity
from sources import overflow
from sources.spool import scratch_folder
from tenants.errors import Code, NeotomaError
from tenants.paging import PageRequest
from tenants.scope import Actor, release_connection, tenant_transaction

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "jsonl": "application/jsonl",
}
PAGE_ROWS = 500
MAX_MEMBER_COLUMNS = 1_000

_CHUNK_BYTES = 64 * 1024
_OWN_COLUMNS = ("entity_id", "entity_type", "needs_review")


@dataclass(frozen=True)
class Export:
    """The work is done as `chunks` is read. Close it if you stop early."""

    media_type: str
    file_name: str
    chunks: Generator[bytes]


def export_entities(
    *,
    actor: Actor,
    format: str = "csv",
    entity_type: str | None = None,
    source_id: UUID | None = None,
    needs_review: bool | None = None,
    fields: Mapping[str, str] | None = None,
    order: str | None = None,
) -> Export:
    """What `list_entities` gives, as `csv`, `xlsx` or `jsonl`. Call it, and read it, outside any transaction.

    It reads a page at a time, and holds no transaction or pooled connection in between.
    """
    if format not in MEDIA_TYPES:
        raise NeotomaError(Code.INVALID_REQUEST, f"`format` must be one of {', '.join(MEDIA_TYPES)}.", field="format")
    reader, filters = actor.reading(), dict(fields or {})
    with tenant_transaction(reader):
        selection = select(actor.user_id, entity_type, source_id, needs_review, filters, order)
    record_access(
        actor,
        EventType.TENANT_ENTITIES_EXPORTED,
        actor.user_id,
        format=format,
        entity_type=entity_type,
        source_id=source_id,
        needs_review=needs_review,
        filters=digest_of(filters) if filters else None,
    )
    release_connection()
    write = {"csv": _csv, "xlsx": _xlsx, "jsonl": _json_lines}[format]
    return Export(MEDIA_TYPES[format], f"{entity_type or 'entities'}.{format}", write(reader, selection))


def _json_lines(actor: Actor, selection: Selection) -> Generator[bytes]:
    lines = (
        {"entity_id": row.id, "entity_type": row.entity_type, "fields": row.fields, "needs_review": row.needs_review}
        | {"provenance": {field: row.provenance[field][0] for field in row.fields}}
        for row in _entities(actor, selection)
    )
    yield from _in_chunks(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines)


def _csv(actor: Actor, selection: Selection) -> Generator[bytes]:
    table = _Table(actor, selection)
    yield from _in_chunks(sheets.csv_lines(chain([table.header], table.rows())))


def _xlsx(actor: Actor, selection: Selection) -> Generator[bytes]:
    table = _Table(actor, selection)
    with scratch_folder() as folder:
        path = folder / "entities.xlsx"
        sheets.write_workbook(path, table.header, table.rows())
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


class _Table:
    """A column for each field of the types that occur, and for each member of a field that is an object.

    Members that get no column, being too many or newer than the header, stay in their field's column as JSON.
    """

    def __init__(self, actor: Actor, selection: Selection) -> None:
        self._actor = actor
        self._types: dict[str, Fields] = {}
        self._members: dict[str, dict[str, None]] = {}
        occurring = []
        for each in selection.types:
            alone = replace(selection, types=[each], is_of_any_type=False)
            if each.fields and (len(selection.types) == 1 or next(_entities(actor, alone, 1), None)):
                occurring.append(each)
                self._survey(each.fields, alone)
        self._selection = replace(selection, types=occurring, is_of_any_type=False)
        self.header = list(_OWN_COLUMNS)
        for name, members in self._members.items():
            self.header += [f"{name}.{member}" for member in members]
            self.header.append(f"field.{name}" if name in _OWN_COLUMNS else name)

    def rows(self) -> Iterator[list[sheets.Cell]]:
        for entity in _entities(self._actor, self._selection):
            fields = self._types[entity.entity_type]
            row: list[sheets.Cell] = [str(entity.id), entity.entity_type, entity.needs_review]
            for name, members in self._members.items():
                value = entity.fields.get(name)
                if members and isinstance(value, dict):
                    row += [sheets.cell_of(value.get(each), fields[f"{name}.{each}"].encode) for each in members]
                    value = {key: item for key, item in value.items() if key not in members} or None
                else:
                    row += [None] * len(members)
                row.append(sheets.cell_of(value, fields[name].encode))
            yield row

    def _survey(self, fields: Fields, selection: Selection) -> None:
        self._types[fields.schema.entity_type] = fields
        for name in fields.schema.properties:
            self._members.setdefault(name, {})
        objects = [name for name in fields.schema.properties if fields[name].nested and not fields[name].is_list]
        room = MAX_MEMBER_COLUMNS - sum(map(len, self._members.values()))
        for entity in _entities(self._actor, selection) if objects else ():
            for name in objects:
                for member in value if isinstance(value := entity.fields.get(name), dict) else ():
                    if room and member not in self._members[name]:
                        self._members[name][member] = None
                        room -= 1


def _entities(actor: Actor, selection: Selection, at_once: int | None = None) -> Iterator[Entity]:
    request: PageRequest | None = PageRequest(limit=at_once or PAGE_ROWS)
    while request is not None:
        with tenant_transaction(actor):
            page = read_page(selection, request)
        release_connection()
        # Each is let go before the next one's large values are fetched.
        page.rows.reverse()
        while page.rows:
            row = page.rows.pop()
            overflow.restore(row)
            yield row
        request = replace(request, cursor=page.next_cursor) if page.next_cursor else None


def _in_chunks(lines: Iterable[bytes]) -> Iterator[bytes]:
    chunk = bytearray()
    for line in lines:
        chunk += line
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
    if chunk:
        yield bytes(chunk)
