"""What many web applications call an Excel export: an HTML table, or the XML spreadsheet format of 2003."""

import re
from contextlib import suppress
from datetime import datetime

from interpretation.readers import decoding, xml
from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.limits import check_column_count
from interpretation.readers.table import unique_names
from interpretation.readers.workbook.html_tables import html_rows
from interpretation.readers.workbook.sheet import NumberedRows, Sheet, cell_text

NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
CHARSET = re.compile(r"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)


def accepts(file: InputFile) -> bool:
    head = decoding.head_text(file).lstrip()
    if not head.startswith("<"):
        return False
    named = file.file_name.lower().endswith((".xls", ".xlsx")) or "office:excel" in head
    return _is_xml_spreadsheet(head) or (named and bool(re.search(r"<(html|table)\b", head, re.IGNORECASE)))


def sheets(file: InputFile) -> tuple[list[Sheet], str | None]:
    """The sheets, and the doubt about the file's encoding if there is one."""
    head = decoding.head_text(file)
    if _is_xml_spreadsheet(head):
        text, encoding = xml.decode_document(file.path.read_bytes(), file.locale)
        return _xml_sheets(xml.parse(text, file.limits)), encoding.doubt
    declared = CHARSET.search(head)
    text, encoding = decoding.read_text(file, declared[1] if declared else None)
    rows = html_rows(text)
    if not any(any(cells) for _, cells in rows):
        raise NotThisFormat
    return [Sheet("Sheet1", rows.__iter__)], encoding.doubt


def _is_xml_spreadsheet(head: str) -> bool:
    return NAMESPACE in head and xml.root_name(head) == "Workbook"


def _xml_sheets(root: xml.Element) -> list[Sheet]:
    worksheets = root.find_all("Worksheet")
    names = unique_names(worksheet.attributes.get("Name") or "Sheet" for worksheet in worksheets)
    return [Sheet(name, _xml_rows(worksheet).__iter__) for name, worksheet in zip(names, worksheets, strict=True)]


def _xml_rows(worksheet: xml.Element) -> NumberedRows:
    rows: NumberedRows = []
    number = 0
    for row in worksheet.find_all("Table/Row"):
        number = max(number + 1, _count(row.attributes.get("Index")))
        cells: list[str] = []
        for cell in row.find_all("Cell"):
            column, merged = _count(cell.attributes.get("Index")), _count(cell.attributes.get("MergeAcross"))
            check_column_count(max(column, len(cells) + 1) + merged)
            cells += [""] * (column - 1 - len(cells)) + [_xml_cell(cell.find("Data"))] + [""] * merged
        rows.append((number, cells))
    return rows


def _xml_cell(data: xml.Element | None) -> str:
    if data is None:
        return ""
    text, kind = " ".join(part.text for part in data.walk() if part.text), data.attributes.get("Type")
    with suppress(ValueError):
        if kind == "Number":
            return cell_text(float(text))
        if kind == "DateTime":
            return cell_text(datetime.fromisoformat(text))
    return cell_text(text == "1") if kind == "Boolean" else text


def _count(attribute: str | None) -> int:
    return int(attribute) if attribute and re.fullmatch(r"[0-9]{1,9}", attribute) else 0
