"""A part of a source's text, found by its characters, without ever holding the whole."""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import cast

from typing_extensions import TypedDict

from neotoma import shapes
from neotoma.client.operations import Client
from neotoma.mcp.bounds import MAX_REPLY_BYTES, size_of
from tenants.errors import Code, NeotomaError, not_found
from tenants.storable import clean_text

MAX_LENGTH = 40_000
# Leaves room for the longest file name.
_MAX_TEXT_BYTES = MAX_REPLY_BYTES - 8_000
# The run keeps the pages together even if the source is read again meanwhile. The byte saves reading up to there.
_CURSOR = re.compile(r"([0-9a-f-]{36})?:([0-9]{1,18}):([0-9]{1,18})")


class Passage(TypedDict):
    """`span` is where `text` lies in the whole. `run_id` is null for a text file that no run has read."""

    source_id: str
    file_name: str | None
    mime_type: str
    run_id: str | None
    text: str
    span: list[int]
    next_cursor: str | None


def read_passage(
    client: Client, source_id: str, run_id: str | None, start: int, limit: int, cursor: str | None
) -> Passage:
    source = client.get_source(source_id)
    skip, byte = start, 0
    if cursor is None:
        run_id = run_id or source["current_run_id"]
    elif position := _CURSOR.fullmatch(cursor):
        run_id, start, byte, skip = position[1], int(position[2]), int(position[3]), 0
    else:
        raise NeotomaError(Code.INVALID_REQUEST, "`cursor` is not a `next_cursor` of this tool.", field="cursor")

    with closing(cast(Generator[bytes], _bytes_of(client, source, run_id, byte))) as chunks:
        found = ""
        for piece in codecs.iterdecode(chunks, "utf-8", "surrogateescape"):
            byte += _byte_count(piece[:skip])
            found, skip = found + piece[skip:], max(0, skip - len(piece))
            if len(found) > limit:
                break
    text = found[:limit]
    while size_of(clean_text(text)) > _MAX_TEXT_BYTES:
        text = text[: len(text) * 4 // 5]
    start, end = start - skip, start - skip + len(text)
    return {
        "source_id": source["source_id"],
        "file_name": source["file_name"],
        "mime_type": source["mime_type"],
        "run_id": run_id,
        "text": clean_text(text),
        "span": [start, end],
        "next_cursor": f"{run_id or ''}:{end}:{byte + _byte_count(text)}" if len(found) > len(text) else None,
    }


def _bytes_of(client: Client, source: shapes.Source, run_id: str | None, byte: int) -> Iterator[bytes]:
    if run_id is None:
        if source["mime_type"].startswith("text/") or source["mime_type"].endswith(("json", "xml")):
            return client.read_content(source["source_id"], start=byte)
        return client.read_text(source["source_id"])
    if run_id != source["current_run_id"] and client.get_run(run_id)["source_id"] != source["source_id"]:
        raise not_found("run")
    return client.read_run_text(run_id, start=byte)


def _byte_count(text: str) -> int:
    return len(text.encode(errors="surrogateescape"))
