"""Number formats that pad with zeros, such as `00000` for postcodes. calamine gives the number without them."""

import re
import struct
import zipfile
from collections.abc import Iterator
from posixpath import join, normpath
from typing import Any

from interpretation.readers import zipped
from interpretation.readers.base import InputFile

# The format of each padded cell, by its row and column counted from 1.
Padding = dict[tuple[int, int], str]

PADDED_FORMAT = re.compile(r"0[0 -]{0,30}0")
CELL_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
# The BIFF8 records of an XLS file that matter here.
BEGIN, SHEET, FORMAT, STYLE, RK_RUN = 0x0809, 0x0085, 0x041E, 0x00E0, 0x00BD
NUMBER_CELLS = (0x0203, 0x027E, 0x0006)
BIFF8 = b"\x00\x06"


def padded(digits: str, number_format: str) -> str:
    """As the sheet shows a whole number. One that fills the format needs no padding, and stays as it is."""
    width = number_format.count("0")
    if not digits.isdecimal() or (len(digits) >= width and number_format.isdecimal()) or len(digits) > width:
        return digits
    remaining = iter(digits.zfill(width))
    return "".join(next(remaining) if char == "0" else char for char in number_format)


def xlsx_padding(file: InputFile) -> dict[str, Padding]:
    """By the name of the sheet. The sheets are read only if the workbook has such a format."""
    with zipped.open_zip(file) as archive:
        formats = {
            element.get("numFmtId"): _padded_format(element.get("formatCode", ""))
            for element in _elements(archive, "xl/styles.xml", "numFmt")
        }
        if not any(formats.values()):
            return {}
        styles = [
            formats.get(element.get("numFmtId"))
            for element in _elements(archive, "xl/styles.xml", "xf")
            if element.getparent().tag.endswith("cellXfs")
        ]
        by_style = {str(index): style for index, style in enumerate(styles) if style}
        return {name: dict(_xlsx_cells(archive, part, by_style)) for name, part in _xlsx_sheets(archive)}


def xls_padding(stream: bytes) -> dict[str, Padding]:
    """As `xlsx_padding`, from the workbook stream of an XLS file."""
    formats: dict[int, str | None] = {}
    styles: dict[int, str | None] = {}
    names: dict[int, str] = {}
    sheets: dict[str, Padding] = {}
    cells: Padding = {}
    for offset, kind, data in _biff_records(stream) if stream[4:6] == BIFF8 else ():
        if kind == FORMAT:
            formats[_word(data, 0)] = _padded_format(_biff_text(data[4:]))
        elif kind == STYLE:
            styles[len(styles)] = formats.get(_word(data, 2))
        elif kind == SHEET:
            names[int.from_bytes(data[:4], "little")] = _biff_text(data[7:])
        elif kind == BEGIN and offset in names:
            if not any(styles.values()):
                break
            cells = sheets.setdefault(names[offset], {})
        elif kind in NUMBER_CELLS or kind == RK_RUN:
            for step, position in enumerate(range(4, len(data) - 2, 6) if kind == RK_RUN else (4,)):
                if style := styles.get(_word(data, position)):
                    cells[_word(data, 0) + 1, _word(data, 2) + step + 1] = style
    return sheets


def _padded_format(code: str) -> str | None:
    plain = re.sub(r'[\\"]', "", code.partition(";")[0])
    return plain if PADDED_FORMAT.fullmatch(plain) else None


def _elements(archive: zipfile.ZipFile, part: str, name: str) -> Iterator[Any]:
    """Each is emptied once the caller is done with it, so a large sheet takes little memory."""
    from lxml import etree

    if part not in archive.namelist():
        return
    with archive.open(part) as stream:
        for _, element in etree.iterparse(stream, tag=f"{{*}}{name}", resolve_entities=False, recover=True):
            yield element
            element.clear()


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name and its part."""
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link.get("Id"): normpath(join("/xl", link.get("Target", ""))).lstrip("/") for link in links}
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        if link in parts:
            yield sheet.get("name"), parts[link]


def _xlsx_cells(archive: zipfile.ZipFile, part: str, styles: dict[str, str]) -> Iterator[tuple[tuple[int, int], str]]:
    for row in _elements(archive, part, "row"):
        for cell in row:
            if (style := styles.get(cell.get("s"))) and (reference := CELL_REFERENCE.fullmatch(cell.get("r", ""))):
                column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(reference[1])))
                yield (int(reference[2]), column), style


def _biff_records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    offset = 0
    while offset + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, offset)
        yield offset, kind, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _word(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 2], "little")


def _biff_text(data: bytes) -> str:
    """The first byte tells whether the characters take two bytes or one."""
    return data[1:].decode("utf-16-le" if data[:1] == b"\x01" else "latin-1", "replace")
