import csv
import tracemalloc
from collections import deque
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.extractors.base import Options
from interpretation.formats import interpret
from interpretation.readers.base import InputFile
from interpretation.readers.delimited.splitting import Dialect, split_rows
from interpretation.readers.limits import Limits
from tenants.errors import Code, NeotomaError
from tests.support.extraction import extract
from tests.support.tables import csv_text, read_csv, records

ROWS = [["item", "note", "count"], ["Bolt", "long, thin; grey", "12"], ["Nut", 'the "good" one\nsee box', "30"]]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


@pytest.mark.parametrize("delimiter", ",;\t|~^: ")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_separator_quoting_and_line_end_gives_the_same_rows(delimiter, quoting, line_end):
    text = csv_text(ROWS, delimiter=delimiter, quoting=quoting).replace("\r\n", line_end)
    result = read_csv(text)
    assert records(result) == RECORDS
    assert result.text == text


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,note\n1,a\n2,one\\, two\n", "one, two"),
        ('id,note\n1,a\n2,"say \\"hi\\""\n', 'say "hi"'),
        ('id,note\n1,a\n2,"C:\\files\\"\n', "C:\\files\\"),
        ('id,note\n1,a\n2,"say "hi" now, please"\n', 'say "hi" now, please'),
        ('id,note\n1,a\n2,5" nail\n', '5" nail'),
        ("'id','note'\n'1','a'\n'2','it''s, here'\n", "it's, here"),
        ('id, note\n1, a\n2, "one, two"\n', "one, two"),
        ('id,note\n1,a\n2,="007"\n', "007"),
        ('"id,""note"""\n"1,""a"""\n"2,""one, two"""\n', "one, two"),
        ("id,note\n1,a\x00\n2,Cafe\u0301\n", "Café"),
        ("sep=;\nid;note\n1;a\n2;b,c\n", "b,c"),
        ("id,note\r\n1,a\r\n2,b\r\n\x1a", "b"),
    ],
)
def test_other_habits_of_quoting_are_understood(text, note):
    assert records(read_csv(text)) == [{"id": "1", "note": "a"}, {"id": "2", "note": note}]


def test_a_quote_that_never_closes_does_not_swallow_later_rows():
    result = read_csv('id,note,n\n1,"open,5\n2,plain,6\n3,"quoted",7\n')
    assert [values["n"] for values in records(result)] == ["5", "6", "7"]


def test_decimal_commas_do_not_outvote_semicolons():
    assert records(read_csv("North;1,5;2,5\nSouth;3,5;4,5\n"))[0]["column_2"] == "1.5"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("colour\nred\ndark green\n", ["red", "dark green"]),
        ("weight\n1,5\n2,25\n3\n", ["1.5", "2.25", "3"]),
        ("author\nExample, Ada\nSample, Bob\n", ["Example, Ada", "Sample, Bob"]),
        ("opening time\n08:30\n09:00\n", ["08:30", "09:00"]),
    ],
)
def test_a_single_column_is_a_table(text, values):
    assert [cell for row in records(read_csv(text)) for cell in row.values()] == values


@pytest.mark.parametrize("file_name", ["upload", "upload.txt", "upload.xls", "upload.json", "upload.pdf"])
@pytest.mark.parametrize("text", [csv_text(ROWS), "city\tland\nSpringfield\tUtopia\n", "id, city\n1, Springfield\n"])
def test_a_table_is_read_under_any_name(text, file_name):
    assert extract(text, file_name).format == "delimited"


NO_TABLES = [
    "Dear Ada,\n\nthank you for the parcel, which came today.\nIt was late, but whole.\n\nYours,\nBob\n",
    "When it rains, we stay in and read the books that we have.\nWhen it shines, we go out and walk to the lake.\n",
    "Invoice 2024-17\nDate: 1 March 2024\nAcme Ltd, 1 Main St\n\nBolts   2   1,50   3,00\nTotal: 3,00 EUR\n",
]


@pytest.mark.parametrize(
    "text",
    [
        *NO_TABLES,
        "Acme Ltd\nInvoice\t17\nDate\t2024-03-01\n\nItem\tQty\tPrice\nBolt\t2\t1.50\nNut\t4\t0.20\nPin\t1\t0.10\n",
        "Corner Shop\nMilk 1,20\nBread 2,50\nButter 1,99\nSumme 5,69\n",
        "# Parts\n\n| item | count |\n| --- | --- |\n| Bolt | 12 |\n| Nut | 30 |\n",
        "2024-03-01 10:00:00,123 INFO started the worker\n2024-03-01 10:00:01,456 INFO stopped the worker\n",
        "int a = f(1, 2);\nint b = f(3, 4);\n",
        "Name:\tAda\nAge:\t44\n",
        "milk\nbread\nbutter\n",
        "Hello, world\n",
    ],
)
def test_other_text_is_left_to_the_text_reader(text):
    assert extract(text, "upload.txt").format == "text"


@pytest.mark.parametrize("text", NO_TABLES)
def test_prose_is_no_table_even_under_the_name_of_one(text):
    assert read_csv(text).format == "text"


def test_the_row_limit_counts_rows_not_lines():
    text = "id,note\n" + '1,"two\nlines"\n\n' * 3
    assert len(read_csv(text, limits=Limits(rows=3)).facts) == 3
    with pytest.raises(NeotomaError, match="limit of 2 rows") as raised:
        read_csv(text, limits=Limits(rows=2))
    assert raised.value.code == Code.LIMIT_EXCEEDED


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        path = tmp_path / "large.csv"
        path.write_text("id,note\n" + f"1,{'x' * 4000}\n" * rows)
        tracemalloc.start()
        try:
            deque(interpret(InputFile(path, path.name), Options()).findings, maxlen=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The first reading in a process also imports the readers and fills their caches.
    peak(10)
    assert peak(4_000) < 1.2 * peak(1_000)


cells = st.text('ab ,;"\n🍜', max_size=6).map(str.strip)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(cells, min_size=3, max_size=3).filter(any), max_size=5), st.sampled_from(",;\t"))
def test_what_the_csv_module_writes_is_read_back_with_its_places(rows, delimiter):
    text = csv_text(rows, delimiter=delimiter)
    found = list(split_rows(text.splitlines(keepends=True), Dialect(delimiter, width=3)))
    assert [row.cells for row in found] == rows
    for place in (row.place(index) for row in found for index in range(3)):
        assert text[place.start : place.end] == place.quote


HEADERS = ["", "date,description,amount,balance\n", "name;email;birthday\n", "task,due\n", "Date,Debit,Credit\n"]
FRAGMENTS = [*",,,;;\t\"'\\\n\n\r\x00 -", "2024-03-01", "03/04/23", "1.250", "-4,20", "Total", "a@b.example", "é"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(HEADERS), st.lists(st.sampled_from(FRAGMENTS), max_size=40))
def test_damaged_tables_raise_nothing_but_our_error(header, fragments):
    with suppress(NeotomaError):
        result = read_csv(header + "".join(fragments))
        assert result is None or result.facts
