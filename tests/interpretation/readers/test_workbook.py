import io
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.tables import ods, records, xls, xlsx

ROWS = [["item", "code", "weight"], ["Écrou", "007", 1.5], ["Nut", "012", 30]]
RECORDS = [{"item": "Écrou", "code": "007", "weight": "1.5"}, {"item": "Nut", "code": "012", "weight": "30"}]

HTML = "<html><meta charset=windows-1252><table>{}</table></html>".format(
    "".join(f"<tr>{''.join(f'<td><b>{cell}</b>&nbsp;' for cell in row)}" for row in ROWS)
)
XML = (
    '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
    'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="Parts"><Table>{}</Table></Worksheet>'
    "</Workbook>"
).format(
    "".join(
        "<Row>{}</Row>".format(
            "".join(
                f'<Cell><Data ss:Type="{"String" if isinstance(cell, str) else "Number"}">{cell}</Data></Cell>'
                for cell in row
            )
        )
        for row in ROWS
    )
)


@pytest.mark.parametrize(
    ("content", "file_name"),
    [
        (xlsx(Parts=ROWS), "upload.csv"),
        (xls("Parts", ROWS), "upload"),
        (ods("Parts", ROWS), "upload.xlsx"),
        (XML, "upload.xml"),
        (HTML.encode("cp1252"), "upload.xls"),
    ],
    ids=["xlsx", "xls", "ods", "xml", "html"],
)
def test_every_format_gives_the_same_rows_whatever_its_name(content, file_name):
    result = extract(content, file_name)
    assert (result.format, records(result)) == ("workbook", RECORDS)
    assert not result.notices


def test_a_web_page_with_a_table_is_no_workbook():
    assert extract(HTML, "page.html").format == "html"


def test_every_sheet_is_read_and_named_in_the_evidence():
    result = extract(xlsx(Parts=ROWS, Empty=[], People=[[], [None, "name", "email"], [None, "Ada", "ada@example.com"]]))
    place = result.facts[-1].evidence["emails"]
    assert [(table.sheet, table.row_count) for table in result.tables] == [("Parts", 2), ("People", 1)]
    assert (place.sheet, place.row, place.column, result.facts[-1].anchor) == ("People", 3, 3, "People:3")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (1e-7, "0.0000001"),
        (4111111111111111, "4111111111111111"),
        (True, "true"),
        (date(2024, 3, 4), "2024-03-04"),
        (datetime.fromisoformat("2024-03-04T10:30"), "2024-03-04T10:30:00"),
        (time(10, 30), "10:30:00"),
        (timedelta(hours=30, minutes=5), "30:05:00"),
    ],
)
def test_typed_cells_have_one_written_form(value, text):
    assert records(extract(xlsx(A=[["label", "cell"], ["x", value]]))) == [{"label": "x", "cell": text}]


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        (xlsx(Parts=ROWS)[:-200], Limits(), Code.DAMAGED_FILE),
        (xls("Parts", ROWS)[:700], Limits(), Code.DAMAGED_FILE),
        (xls("Parts", ROWS, stream="EncryptedPackage"), Limits(), Code.PASSWORD_REQUIRED),
        (xlsx(A=ROWS, B=ROWS), Limits(rows=3), Code.LIMIT_EXCEEDED),
        (xlsx(Parts=ROWS), Limits(unpacked_bytes=1000), Code.LIMIT_EXCEEDED),
    ],
    ids=["cut xlsx", "cut xls", "password", "rows", "unpacked size"],
)
def test_a_workbook_that_cannot_be_read_names_the_cause(content, limits, code):
    with pytest.raises(NeotomaError) as raised:
        extract(content, "upload.xls", limits=limits)
    assert raised.value.code == code


def test_a_stray_cell_in_the_far_corner_is_a_limit_rather_than_a_crash():
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"] = workbook.active["XFD1048576"] = "x"
    workbook.save(content)
    with pytest.raises(NeotomaError) as raised:
        extract(content.getvalue())
    assert raised.value.code == Code.LIMIT_EXCEEDED


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.sampled_from([XML, HTML]), st.integers(0, 600), st.integers(1, 30))
def test_damaged_markup_raises_nothing_but_our_error(text, position, length):
    with suppress(NeotomaError):
        result = extract(text[:position] + text[position + length :], "upload.xls")
        assert result is None or result.facts


@pytest.mark.parametrize(
    ("number_format", "shown"), [("00000", "00123"), ("000\\-000", "000-123"), ("00", "123"), ("0.00", "123")]
)
def test_zeros_that_only_the_number_format_has_are_kept(number_format, shown):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.create_sheet("Codes")
    sheet["B2"], sheet["B3"], sheet["C2"], sheet["C3"] = "code", 123, "count", 7
    sheet["B3"].number_format = number_format
    workbook.save(content)
    assert records(extract(content.getvalue())) == [{"code": shown, "count": "7"}]
    assert records(extract(xls("Codes", [["code"], [123]], number_format=number_format))) == [{"code": shown}]


@pytest.mark.parametrize(
    ("body", "rows"),
    [
        ("<tr><td rowspan=2>A<td>Bolt<td>1<tr><td>Nut<td>2", ["A\tBolt\t1", "\tNut\t2"]),
        ("<tr><td rowspan=2 colspan=2>A<td>1<tr><td>2<tr><td>B<td>Pin<td>3", ["A\t\t1", "\t\t2", "B\tPin\t3"]),
        ("<tr><td><div>A<td><div><font>Bolt<td>1" * 200, ["A\tBolt\t1"] * 200),
        ("<tr><td>A<td><div>Hex</div><div>bolt</div><script>x()</script><td>1", ["A\tHex bolt\t1"]),
        ("<tr><td>A<td><table><tr><td>Bolt</table><td>1", ["A\t\t1", "Bolt"]),
    ],
    ids=["row span", "both spans", "unclosed tags", "blocks", "inner table"],
)
def test_every_cell_of_an_html_table_keeps_its_column(body, rows):
    text = extract(f"<table><tr><th>team<th>item<th>count{body}</table>", "upload.xls").text
    assert text.splitlines()[2:] == rows
