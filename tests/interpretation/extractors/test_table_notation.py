"""Date order and number format come from the whole file, else from the locale, else they are flagged."""

import pytest

from interpretation.extractors.tables.sections import HELD_ROWS
from tests.support.extraction import extract
from tests.support.tables import entries, read_csv, xlsx


def statement(*rows, notes=""):
    return notes + "date;description;amount\n" + "".join(f"{day};Shop;{amount}\n" for day, amount in rows)


def dates(*days, notes="", **options):
    result = read_csv(statement(*((day, "-1.00") for day in days), notes=notes), **options)
    return [day for day, _ in entries(result)], result


def test_a_date_with_no_other_clue_is_flagged():
    days, result = dates("03/04/2023")
    (notice,) = result.facts[0].notices
    assert days == ["2023-04-03"]
    assert (notice.code, notice.field, notice.review) == ("AMBIGUOUS_DATE", "date", True)
    assert all(part in notice.message for part in ("03/04/2023", "row 2", "2023-03-04", "locale"))


@pytest.mark.parametrize(("locale", "day"), [("en_US", "2023-03-04"), ("en_GB", "2023-04-03")])
def test_the_locale_settles_an_ambiguous_date(locale, day):
    days, result = dates("03/04/2023", locale=locale)
    assert days == [day]
    assert not result.notices


def test_an_iso_date_is_not_reordered_by_a_day_first_locale():
    assert dates("2023-12-06", locale="de_DE")[0] == ["2023-12-06"]


def test_the_files_own_dates_outrank_the_locale():
    assert dates("03/04/2023", "03/25/2023", locale="en_GB")[0] == ["2023-03-04", "2023-03-25"]


def test_the_last_row_of_a_long_file_settles_the_first():
    rows = [("03/04/2023", "1.250")] * (HELD_ROWS + 10) + [("03/25/2023", "-0,50")]
    result = read_csv(statement(*rows))
    assert entries(result)[0] == ("2023-03-04", "1250.00")
    assert not result.notices


def test_a_note_above_the_table_settles_the_order():
    days, result = dates("03/04/2023", notes="Period: 03/01/2023 to 03/31/2023\n")
    assert days == ["2023-03-04"]
    assert not result.needs_review


def test_one_sheet_settles_another():
    header = ["date", "description", "amount"]
    result = extract(xlsx(A=[header, ["03/04/2023", "Shop", -1]], B=[header, ["03/25/2023", "Shop", -1]]))
    assert entries(result)[0] == ("2023-03-04", "-1.00")
    assert not result.notices


def test_the_best_guess_keeps_the_dates_close_together():
    days, result = dates("03/01/2023", "03/02/2023", "03/07/2023")
    assert days == ["2023-03-01", "2023-03-02", "2023-03-07"]
    assert result.codes == {"AMBIGUOUS_DATE"}


def test_in_a_file_of_mixed_orders_only_the_open_dates_are_flagged():
    days, result = dates("25/03/2023", "03/26/2023", "03/04/2023")
    assert days[:2] == ["2023-03-25", "2023-03-26"]
    assert [bool(fact.notices) for fact in result.facts] == [False, False, True]


def test_short_years_come_last_unless_that_scatters_the_dates():
    assert dates("28/02/18", "15/03/18")[0] == ["2018-02-28", "2018-03-15"]
    days, result = dates("23-01-05", "23-01-28")
    assert days == ["2023-01-05", "2023-01-28"]
    assert result.codes == {"AMBIGUOUS_DATE"}


@pytest.mark.parametrize(("locale", "amount"), [("de_DE", "-1250.00"), ("en_US", "-1.250"), (None, "-1250.00")])
def test_three_digits_after_a_mark_need_a_locale(locale, amount):
    result = read_csv(statement(("2024-03-01", "-1.250")), locale=locale)
    assert entries(result) == [("2024-03-01", amount)]
    assert result.codes == (set() if locale else {"AMBIGUOUS_NUMBER"})


def test_a_currency_without_thousandths_settles_it_too():
    result = read_csv(statement(("2024-03-01", "-1,250 JPY")))
    assert entries(result) == [("2024-03-01", "-1250")]
    assert not result.notices


def test_a_spreadsheets_own_numbers_are_never_ambiguous():
    result = extract(xlsx(A=[["date", "description", "amount"], ["2024-03-01", "Shop", -1.255]]), locale="de_DE")
    assert entries(result) == [("2024-03-01", "-1.255")]
    assert not result.notices


@pytest.mark.parametrize(("locale", "currency"), [(None, None), ("en_CA", "CAD")])
def test_a_shared_symbol_names_a_currency_only_with_a_locale(locale, currency):
    result = read_csv(statement(("2024-03-01", "-$4.20")), locale=locale)
    assert result.facts[0].fields.get("currency") == currency
