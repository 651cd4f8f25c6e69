"""Values in XML Schema's forms, read from the first of several paths below an element that has one."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from interpretation.extractors.draft import Found
from interpretation.readers.xml import Element

# A decimal comma breaks the schemas, but with no grouping in these formats it can only mean one thing.
DECIMAL = re.compile(r"[+-]?(?:[0-9]{1,30}(?:[.,][0-9]{0,30})?|[.,][0-9]{1,30})(?:[eE][+-]?[0-9]{1,2})?")
DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})")
CURRENCY = re.compile(r"[A-Za-z]{3}")


def text_at(element: Element | None, *paths: str) -> Found | None:
    return _first(element, paths, lambda text: " ".join(text.split()))


def code_at(element: Element | None, *paths: str) -> Found | None:
    """An identifier such as an IBAN, without the spaces that make it readable."""
    return _first(element, paths, lambda text: "".join(text.split()))


def decimal_at(element: Element | None, *paths: str) -> Found | None:
    return _first(element, paths, plain_decimal)


def date_at(element: Element | None, *paths: str) -> Found | None:
    """The day as it is written: a time or a zone after it does not move it."""
    return _first(element, paths, leading_date)


def currency_at(element: Element | None, *paths: str) -> Found | None:
    return _first(element, paths, lambda text: text.upper() if CURRENCY.fullmatch(text) else None)


def plain_decimal(text: str) -> str | None:
    return f"{Decimal(text.replace(',', '.')):f}" if DECIMAL.fullmatch(text) else None


def leading_date(text: str) -> str | None:
    match = DATE.match(text)
    try:
        return date(*map(int, match.groups())).isoformat() if match else None
    except ValueError:
        return None


def number(found: Found | None) -> Decimal | None:
    return Decimal(found.value) if found and found.value else None


def _first(element: Element | None, paths: tuple[str, ...], convert: Callable[[str], str | None]) -> Found | None:
    """A path may end in `@attribute`. With no paths, the element itself is read."""
    if element is None:
        return None
    for path in paths or ("",):
        steps, _, attribute = path.partition("@")
        for node in element.find_all(steps.rstrip("/")) if steps else [element]:
            if text := node.attributes.get(attribute, "").strip() if attribute else node.text:
                return Found(convert(text), node.attribute_place(attribute) if attribute else node.place())
    return None
