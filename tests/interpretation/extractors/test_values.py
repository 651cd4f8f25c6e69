from datetime import date
from decimal import Decimal

import pytest
from babel.dates import format_date
from babel.numbers import format_currency
from hypothesis import given, settings
from hypothesis import strategies as st

from interpretation.extractors.values.amounts import decimal_mark, find_amounts, money, parse_amount
from interpretation.extractors.values.currencies import find_currencies, parse_currency
from interpretation.extractors.values.dates import (
    DateOrder,
    date_order,
    find_dates,
    locale_order,
    parse_date,
    parse_moment,
)

LOCALES = ["en_US", "en_GB", "en_IN", "de_DE", "de_CH", "fr_FR", "es_ES", "it_IT", "nl_NL", "pt_BR", "sv_SE", "pl_PL"]
LOCALES += ["cs_CZ", "tr_TR", "ru_RU", "ja_JP", "ko_KR", "hu_HU", "da_DK", "fi_FI"]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01",
        "20240301",
        "01.03.24",
        "1st March 2024",
        "Fri, 1 Mar 2024 10:00:00 GMT",
        "March 1st, 2024",
        "01-MAR-24",
        "01MAR2024",
        "1. Mrz. 2024",
        "1er mars 2024",
        "1 de marzo del 2024",
        "1 mrt 2024",
        "2024年3月1日",
        "2024-03-01T23:30:00-08:00",
    ],
)
def test_a_date_of_fixed_order_has_one_reading(text):
    assert parse_date(text)[:2] == (date(2024, 3, 1), None)


@pytest.mark.parametrize("text", ["", "12.50", "2024-02-30", "31/31/2024", "March 2024", "1 item 2024", "1.2.3.4"])
def test_other_text_is_no_date(text):
    assert parse_date(text) is None


def test_an_open_order_is_reported_and_an_iso_date_is_never_reordered():
    assert parse_date("03/04/2023")[:2] == (date(2023, 4, 3), date(2023, 3, 4))
    assert parse_date("03/04/2023", DateOrder.MDY)[:2] == (date(2023, 3, 4), None)
    assert parse_date("2023-12-06", DateOrder.DMY).value == date(2023, 12, 6)


def test_the_order_comes_from_the_values_before_the_locale():
    assert date_order(["paid 03/04/2023", "due 03/25/2023"], "en_GB") is DateOrder.MDY
    assert date_order(["03/04/2023"], "en_GB") is DateOrder.DMY
    assert date_order(["03/04/2023"], "xx_YY") is None


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("1 Mar 2024 12:05 AM", "2024-03-01T00:05:00"),
        ("2024-03-01T10:00:00.123Z", "2024-03-01T10:00:00+00:00"),
        ("2024-03-01 10:00 +0530", "2024-03-01T10:00:00+05:30"),
        ("2024-03-01 25:00", None),
    ],
)
def test_a_time_after_the_date_is_kept(text, moment):
    assert parse_moment(text) == moment


def test_dates_are_found_in_running_text():
    text = "Sent 12 items 20 May 2021, due:2021-06-19, version 1.2.3.4"
    assert [text[found.start : found.end] for found in find_dates(text)] == ["20 May 2021", "2021-06-19"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-4,20", "-4.20"),
        ("1.234,50 €", "1234.50"),
        ("1'234.50", "1234.50"),
        ("12,34,567.00", "1234567.00"),
        ("4.20-", "-4.20"),
        ("($4.20)", "-4.20"),
        ("4.20 DR", "-4.20"),
        ("4.20CR", "4.20"),
        ("R$ -3,10", "-3.10"),
        ("Rs.500", "500"),
        ("12,-", "12"),
        (".50", "0.50"),
        ("0,125", "0.125"),
        ("－１２．５０", "-12.50"),
        ("-0.00", "0.00"),
    ],
)
def test_amounts_are_read_as_people_write_them(text, value):
    parsed = parse_amount(text)
    assert (money(parsed.value), parsed.alternative) == (value, None)


@pytest.mark.parametrize("text", ["", "-", "1.2.3", "2024-03-01", "12 apples", "1,23,4", "--5", "5%", "(5"])
def test_other_text_is_no_amount(text):
    assert parse_amount(text) is None


def test_three_digits_after_a_mark_are_open_until_the_mark_is_known():
    assert parse_amount("1.234")[:2] == (Decimal(1234), Decimal("1.234"))
    assert parse_amount("1.234", decimal_mark(["1.234", "Total 0.50"], "de_DE"))[:2] == (Decimal("1.234"), None)
    assert decimal_mark(["1.234", "01.03.2024"], "de_DE") == ","


def test_amounts_are_found_in_running_text():
    text = "2 x 10.00 less (5.00) or -3,50 € is RM12.50, not 1 234,56"
    quotes = [text[found.start : found.end] for found in find_amounts(text)]
    assert quotes == ["2", "10.00", "(5.00)", "-3,50 €", "RM12.50", "1 234,56"]


def test_a_shared_symbol_is_certain_only_with_a_locale():
    assert parse_currency("kr")[:2] == ("SEK", False)
    assert parse_currency("kr.", "da_DK")[:2] == ("DKK", True)


def test_a_code_that_is_also_a_word_counts_only_beside_a_number():
    assert [found.code for found in find_currencies("ALL PRICES IN EUR, TOP DEAL: 50 TRY")] == ["EUR", "TRY"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.dates(date(1970, 1, 1), date(2060, 1, 1)), st.sampled_from(LOCALES), st.sampled_from(["short", "long"]))
def test_dates_formatted_for_a_locale_are_read_back(day, locale, length):
    assert parse_date(format_date(day, length, locale), locale_order(locale))[:2] == (day, None)


# From ten digits on, Babel leaves out some of the Swiss thousands marks.
@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.decimals(-999_999_999, 999_999_999, places=2), st.sampled_from(LOCALES))
def test_amounts_formatted_for_a_locale_are_read_back(value, locale):
    assert parse_amount(format_currency(value, "EUR", locale=locale))[:2] == (value, None)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.text("0123456789٣²１ .,-/:()'$€MayT", max_size=24))
def test_whatever_is_found_lies_within_the_text(text):
    found = [parse_date(text), parse_amount(text), *find_dates(text), *find_amounts(text), *find_currencies(text)]
    assert all(0 <= item.start < item.end <= len(text) for item in found if item)
