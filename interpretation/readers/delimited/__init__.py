"""CSV, TSV and their kin, streamed from disk."""

import io
from collections.abc import Iterator
from functools import partial

from interpretation.readers import decoding
from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.delimited.dialect import detect_dialect
from interpretation.readers.delimited.splitting import Dialect, split_rows
from interpretation.readers.limits import check_row_count
from interpretation.readers.table import Row, Table, TableReading
from tenants.errors import Code, NeotomaError

SAMPLE_CHARACTERS = 256 * 1024
MAX_LINE_CHARACTERS = 16 * 1024**2
SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".xls", ".xlsx")
MIME_TYPES = ("text/csv", "application/csv", "text/tab-separated-values", "application/vnd.ms-excel")


def accepts(file: InputFile) -> bool:
    text = decoding.head_text(file).lstrip()
    return bool(text) and not text.startswith(("<?", "<!", "{\\rtf", "%!", "#!"))


def read(file: InputFile) -> TableReading:
    encoding = decoding.detect_encoding(file)
    with decoding.open_text(file, encoding) as stream:
        sample = io.StringIO(stream.read(SAMPLE_CHARACTERS), newline="").readlines()
        if len(sample) > 1 and stream.read(1):
            sample.pop()
    hinted = file.file_name.lower().endswith(SUFFIXES) or file.mime_type.lower().startswith(MIME_TYPES)
    dialect = detect_dialect(sample, hinted=hinted)
    if dialect is None:
        raise NotThisFormat
    table = Table(partial(_rows, file, encoding, dialect))
    text = partial(decoding.stream_text, file, encoding)
    # Counting lines is quick, and only a file with too many of them needs its rows counted.
    if _count_lines(text()) - 1 > file.limits.rows:
        for rows_after_header, _ in enumerate(table.rows()):
            check_row_count(rows_after_header, file.limits)
    return TableReading(file.file_name, (table,), text, encoding_doubt=encoding.doubt)


def _count_lines(pieces: Iterator[str]) -> int:
    count, piece = 0, ""
    for piece in pieces:
        count += piece.count("\n") + piece.count("\r") - piece.count("\r\n")
    return count + (not piece.endswith(("\r", "\n")))


def _rows(file: InputFile, encoding: decoding.Encoding, dialect: Dialect) -> Iterator[Row]:
    return split_rows(_lines(file, encoding), dialect)


def _lines(file: InputFile, encoding: decoding.Encoding) -> Iterator[str]:
    with decoding.open_text(file, encoding) as stream:
        while line := stream.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS:
                raise NeotomaError(
                    Code.LIMIT_EXCEEDED,
                    f"A line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. Check its line ends.",
                    limit="line_length",
                )
            yield line
