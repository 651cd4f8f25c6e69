"""What a locale such as `de_DE` says about writing values. An unknown locale says nothing."""

from functools import lru_cache
from typing import NamedTuple


class Conventions(NamedTuple):
    date_order: str | None = None
    decimal_mark: str | None = None
    currency: str | None = None


@lru_cache(maxsize=64)
def conventions(locale: str | None) -> Conventions:
    if not locale:
        return Conventions()
    # Imported here because most runs name no locale.
    from babel import Locale, UnknownLocaleError, numbers

    try:
        parsed = Locale.parse(locale.replace("-", "_"))
    except (UnknownLocaleError, ValueError):
        return Conventions()
    pattern = parsed.date_formats["short"].pattern.upper()
    currencies = numbers.get_territory_currencies(parsed.territory) if parsed.territory else []
    return Conventions(
        date_order="".join(sorted("DMY", key=pattern.find)),
        decimal_mark="," if numbers.get_decimal_symbol(parsed) == "," else ".",
        currency=currencies[0] if currencies else None,
    )
