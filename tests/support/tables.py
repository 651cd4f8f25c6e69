"""Builds tables in each format, and sums up what was read from them."""

import csv
import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl

from tests.support.extraction import extract
from tests.support.outlook import compound_file

BIFF = {
    "begin": 0x0809,
    "end": 0x000A,
    "sheet": 0x0085,
    "label": 0x0204,
    "number": 0x0203,
    "format": 0x041E,
    "style": 0x00E0,
}


def csv_text(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def xlsx(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def xls(name, rows, stream="Workbook", number_format="General"):
    """One sheet of text and numbers, as BIFF8 records. All cells have the one format."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(part):
        return record(BIFF["begin"], struct.pack("<HH12x", 0x0600, part))

    def cell(row, column, value):
        position = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(BIFF["label"], position + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(BIFF["number"], position + struct.pack("<d", value))

    def workbook(sheet_offset):
        entry = struct.pack("<IHBB", sheet_offset, 0, len(name), 1) + name.encode("utf-16-le")
        code = record(BIFF["format"], struct.pack("<HHB", 164, len(number_format), 0) + number_format.encode())
        style = record(BIFF["style"], struct.pack("<HH16x", 0, 164))
        return begin(0x05) + code + style + record(BIFF["sheet"], entry) + record(BIFF["end"])

    cells = b"".join(cell(y, x, value) for y, row in enumerate(rows) for x, value in enumerate(row))
    return compound_file({stream: workbook(len(workbook(0))) + begin(0x10) + cells + record(BIFF["end"])})


def ods(name, rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    namespaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0"' for prefix in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {namespaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="{name}">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def read_csv(content, **options):
    return extract(content, "upload.csv", **options)


def records(result):
    return [fields["values"] for fields in result.fields("record")]


def entries(result):
    """Each transaction's date and amount."""
    return [(fields.get("date"), fields.get("amount")) for fields in result.fields("transaction")]


def types(result):
    return {fact.entity_type for fact in result.facts}
