"""Where a table begins and ends, and rows that fit no type."""

import json

import pytest

from interpretation.extractors.base import TableSummary
from tests.support.extraction import extract
from tests.support.tables import read_csv, records, xlsx

HEADER, BODY = "item,bin,count\n", "Bolt,A1,12\nNut,B2,30\n"
CLEAN = [{"item": "Bolt", "bin": "A1", "count": "12"}, {"item": "Nut", "bin": "B2", "count": "30"}]


def test_a_record_points_at_its_row():
    result = read_csv(HEADER + BODY)
    place = result.facts[1].evidence["values"]
    assert records(result) == CLEAN
    assert (place.quote, place.row, result.facts[1].anchor) == ("Nut,B2,30", 3, "row:3")
    assert result.tables == [TableSummary(None, ("item", "bin", "count"), 2)]
    assert not result.notices


def test_ten_thousand_rows_are_ten_thousand_facts():
    result = read_csv("n,square\n" + "".join(f"{n},{n * n}\n" for n in range(10_000)))
    assert result.tables[0].row_count == len(result.facts) == 10_000
    assert records(result)[-1] == {"n": "9999", "square": "99980001"}


def test_rows_that_share_their_first_cell_are_different_entities():
    result = read_csv("group,n\nA,1\nA,2\nA,2\n")
    assert len({fact.anchor for fact in result.facts}) == 3


@pytest.mark.parametrize(
    "text",
    [
        "Stock list\n" + HEADER + BODY,
        "Stock list,,\n,,\n" + HEADER + BODY,
        "Stock list, March 2024\n" + HEADER + BODY,
        "Exported:,2024-03-01\nBy:,Ann\n\n" + HEADER + BODY,
        "# made by the stock program\n# do not edit\n" + HEADER + BODY,
        HEADER + ",,pcs\n" + BODY,
        HEADER + "-,-,[kg]\n" + BODY,
        HEADER + BODY + "Total,,42\n",
        HEADER + BODY + "\nCounted on 1 March\n",
        HEADER + "Bolt,A1,12\n" + HEADER + "Nut,B2,30\n",
    ],
)
def test_rows_around_the_table_are_skipped_with_a_notice(text):
    result = read_csv(text)
    assert records(result) == CLEAN
    assert result.codes == {"ROW_SKIPPED"}
    assert not result.needs_review


def test_blank_rows_are_passed_over_but_counted():
    result = read_csv("\n" + HEADER + "\nBolt,A1,12\n,,\nNut,B2,30\n\n")
    assert records(result) == CLEAN
    assert [fact.evidence["values"].row for fact in result.facts] == [4, 6]
    assert not result.notices


def test_a_row_called_total_within_the_table_is_data():
    assert len(records(read_csv("firm,staff\nTotal,100\nOther,20\n"))) == 2


def test_a_table_without_a_header_keeps_its_first_row():
    result = read_csv(BODY)
    assert records(result)[0] == {"column_1": "Bolt", "column_2": "A1", "column_3": "12"}
    assert result.codes == {"NO_HEADER"}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("land,2022,2023", ("land", "2022", "2023")),
        ("land,1/22/20,1/23/20", ("land", "1/22/20", "1/23/20")),
        (",low,high", ("", "low", "high")),
        ("land, n ,n", ("land", "n", "n")),
        ("land,,n", ("land", "", "n")),
    ],
)
def test_unusual_headers_still_name_the_columns(header, columns):
    assert read_csv(f"{header}\nNorth,15,17\nSouth,3,40\n").tables == [TableSummary(None, columns, 2)]


def test_tables_one_below_the_other_are_told_apart():
    result = read_csv(HEADER + BODY + "\nsupplier,rating\nAcme,4\nWidgets,5\n")
    assert [(table.columns, table.row_count) for table in result.tables] == [
        (("item", "bin", "count"), 2),
        (("supplier", "rating"), 2),
    ]


def test_a_table_need_not_begin_in_the_first_cell():
    result = extract(xlsx(Stock=[[], [None, "Stock list"], [], [None, "item", "count"], [None, "Bolt", 12]]))
    assert records(result) == [{"item": "Bolt", "count": "12"}]
    assert result.tables == [TableSummary("Stock", ("item", "count"), 1)]


def test_surplus_cells_are_kept_and_flagged():
    result = read_csv(HEADER + BODY + "Screw, long,C3,7\nPin\n")
    assert records(result)[2:] == [{"item": "Screw", "bin": "long", "count": "C3", "column_4": "7"}, {"item": "Pin"}]
    assert [[notice.code for notice in fact.notices] for fact in result.facts] == [[], [], ["RAGGED_ROW"], []]


def test_codes_stay_as_they_are_written():
    cells = ["00123", "12345678901234567890", "1.2.10", "192.168.100.200", "555 010 000", "1E5", "20240301", "007,5"]
    result = read_csv(";".join("abcdefgh") + "\n" + ";".join(cells))
    assert list(records(result)[0].values()) == cells


def test_local_dates_and_numbers_equal_the_clean_files():
    clean = read_csv("day,weight,count\n2024-03-25,1234.5,1250\n2024-04-02,-0.75,3\n")
    local = read_csv("day;weight;count\n25. März 2024;1.234,5;1.250\n02.04.2024;0,75-;3\n")
    assert records(local) == records(clean)


def test_what_could_be_read_two_ways_stays_as_written():
    result = read_csv("day;weight\n03/04/2023;1,250\n")
    assert records(result) == [{"day": "03/04/2023", "weight": "1,250"}]
    assert result.codes == {"AMBIGUOUS_DATE", "AMBIGUOUS_NUMBER"}


def test_a_file_with_no_rows_is_a_document():
    result = extract(HEADER, "stock.csv")
    assert result.fields("document") == [{"title": "stock.csv"}]
    assert result.tables == [TableSummary(None, ("item", "bin", "count"), 0)]
    assert result.codes == {"NO_ROWS"}


def test_blank_and_repeated_names_get_keys_of_their_own():
    result = read_csv("n,,,n\n1,2,3,8\n5,6,7,9\n")
    assert result.tables[0].columns == ("n", "", "", "n")
    assert records(result)[0] == {"n": "1", "column_2": "2", "column_3": "3", "n_2": "8"}
    assert (result.codes, result.needs_review) == ({"COLUMN_RENAMED"}, False)


def test_a_first_row_of_ordinary_words_is_not_taken_for_units():
    assert len(records(read_csv(HEADER + "Pin,m,none yet\n" + BODY))) == 3


@pytest.mark.parametrize("file_name", ["stock.csv", "stock.txt"])
@pytest.mark.parametrize("text", [f"```csv\n{HEADER}{BODY}```\n", f"```json\n{json.dumps(CLEAN)}\n```"])
def test_a_markdown_fence_around_the_file_changes_nothing(text, file_name):
    result = extract(text, file_name)
    assert (records(result), result.notices) == (CLEAN, [])


def test_a_fenced_table_within_a_text_leaves_it_a_document():
    assert extract(f"Stock\n```\n{HEADER}{BODY}```\n", "notes.md").format == "text"


def test_rows_that_are_quoted_as_a_whole_are_split():
    assert records(read_csv("".join(f'"{line}"\n' for line in (HEADER + BODY).splitlines()))) == CLEAN


def test_a_word_over_numbers_makes_a_header_of_the_numbers_beside_it():
    assert read_csv("floor,101,105,110\n1,20,21,22\n2,19,18,20\n").tables[0].columns == ("floor", "101", "105", "110")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("25/03/2024 1130", "2024-03-25T11:30:00"),
        ("25/03/2024 11:30:00.000 UTC", "2024-03-25T11:30:00+00:00"),
        ("25/03/2024 11:30 EST", "25/03/2024 11:30 EST"),
        ("25/03/2024 11:30:00.250", "25/03/2024 11:30:00.250"),
    ],
)
def test_a_time_is_rewritten_only_if_nothing_of_it_is_lost(cell, value):
    assert records(read_csv(f"when,n\n{cell},1\n")) == [{"when": value, "n": "1"}]
