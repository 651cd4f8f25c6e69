"""JSON and JSON Lines, streamed from disk.

A list is a table, and so are the values of a file that has several. An object that wraps lists of objects gives a
table for each, and any other object is one row.
"""

import re
from functools import partial

from interpretation.readers import decoding
from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.json.cursor import Cursor, Malformed
from interpretation.readers.json.outline import outline
from interpretation.readers.table import TableReading
from tenants.errors import Code, NeotomaError

COMMENTS = r"(?:\s*+(?://|#|\A```).*+)*+"
START = re.compile(COMMENTS + r'\s*(\{\s*["}]|\[\s*([\[\]{"\d-]|true|false|null))')
# No prose begins like this, so a file that does and cannot be parsed is damaged JSON.
CERTAIN_START = re.compile(COMMENTS + r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')


def accepts(file: InputFile) -> bool:
    return bool(START.match(decoding.head_text(file)))


def read(file: InputFile) -> TableReading:
    encoding = decoding.detect_encoding(file)
    text = partial(decoding.stream_text, file, encoding)
    try:
        tables, whole, unreadable = outline(partial(Cursor, text, file.limits), file.limits)
    except Malformed as error:
        if not CERTAIN_START.match(decoding.head_text(file)) and not file.file_name.lower().endswith(".json"):
            raise NotThisFormat from error
        raise NeotomaError(Code.DAMAGED_FILE, f"The JSON is not valid {error}. Fix it, or export it again.") from error
    return TableReading(file.file_name, tables, text, whole, encoding.doubt, unreadable)
