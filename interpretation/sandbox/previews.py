"""What the dashboard shows of a file: a page as an image, or its tables in blocks of rows. Pure.

A preview is one file: its body, then an index in JSON, then the index's offset in eight bytes.
"""

import os
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import IO, Any

import orjson

from interpretation.extractors.base import Options
from interpretation.formats import interpret
from interpretation.readers.base import InputFile
from interpretation.readers.table import Row, Table, TableReading
from interpretation.sandbox.encoding import storable_json
from interpretation.sandbox.page_images import page_count, page_pictures, save_jpeg
from tenants.errors import Code, NeotomaError

PREVIEW_FILE = "preview"
BLOCK_ROWS = 100
BLOCK_BYTES = 256 * 1024
START_BLOCKS = 2
CELL_CHARACTERS = 300
_OFFSET_BYTES = 8


def write_preview(file: InputFile, wanted: Mapping[str, Any], folder: Path) -> None:
    with (folder / PREVIEW_FILE).open("wb") as preview:
        index = _write_page(file, wanted["page"], preview) if "page" in wanted else _write_tables(file, wanted, preview)
        body_bytes = preview.tell()
        preview.write(storable_json(index) + body_bytes.to_bytes(_OFFSET_BYTES))


def read_index(preview: IO[bytes]) -> dict[str, Any]:
    """With `body_bytes` added."""
    end = preview.seek(-_OFFSET_BYTES, os.SEEK_END)
    start = preview.seek(int.from_bytes(preview.read()))
    return {**orjson.loads(preview.read(end - start)), "body_bytes": start}


def _write_page(file: InputFile, number: int, preview: IO[bytes]) -> dict[str, Any]:
    count = page_count(file)
    if number > count:
        return {"count": count}
    [picture] = page_pictures(file, [number])
    return {"count": count, "size": save_jpeg(picture, preview)}


def _write_tables(file: InputFile, wanted: Mapping[str, Any], preview: IO[bytes]) -> dict[str, Any]:
    """Each line of the body is a block. A sheet's `blocks` has the first row number and the offset of each.

    With `only_start` a sheet is left after a few blocks, and then has no `last_row`.
    """
    interpreted = interpret(file, Options(locale=wanted["locale"]))
    if interpreted is None or not isinstance(interpreted.reading, TableReading):
        return {"sheets": []}
    most = START_BLOCKS if wanted["only_start"] else None
    sheets: list[dict[str, Any]] = []
    for table in interpreted.reading.tables:
        blocks, last_row, rest = [], 0, _blocks(table)
        for block in islice(rest, most):
            blocks.append((block[0][0], preview.tell()))
            last_row = block[-1][0]
            preview.write(b"[" + b",".join(encoded for _, encoded in block) + b"]\n")
            if preview.tell() > wanted["max_bytes"]:
                raise NeotomaError(Code.LIMIT_EXCEEDED, "The table is too large to show as one.")
        if blocks:
            sheets.append({"name": table.name, "blocks": blocks, "last_row": None if any(rest) else last_row})
    return {"sheets": sheets}


def _blocks(table: Table) -> Iterator[list[tuple[int, bytes]]]:
    block: list[tuple[int, bytes]] = []
    size = 0
    for row in table.rows():
        block.append((row.number, _encoded(row)))
        size += len(block[-1][1])
        if len(block) == BLOCK_ROWS or size > BLOCK_BYTES:
            yield block
            block, size = [], 0
    if block:
        yield block


def _encoded(row: Row) -> bytes:
    """Its number, where it starts in the text, how long each cell is there, and the cells."""
    cells = row.cells
    if len(row.raw) > CELL_CHARACTERS:
        cells = [cell if len(cell) <= CELL_CHARACTERS else f"{cell[:CELL_CHARACTERS]}…" for cell in cells]
    return storable_json([row.number, row.start, list(map(len, row.pieces)), cells])
