"""Where a bill comes from, which settles its date order and what "$" or "kr" means."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from interpretation.extractors.values.dates import DateOrder


@dataclass(frozen=True)
class Region:
    order: DateOrder | None
    currency: str
    signs: tuple[re.Pattern[str], ...]


@cache
def _regions() -> list[Region]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")).values()
    return [
        Region(DateOrder.__members__.get(entry.get("order")), entry["currency"], tuple(map(re.compile, entry["signs"])))
        for entry in entries
    ]


def region_votes(text: str) -> dict[Region, int]:
    """For each region that the text points to, how many different signs do so."""
    votes = {region: sum(bool(sign.search(text)) for sign in region.signs) for region in _regions()}
    return {region: count for region, count in votes.items() if count}


def order_of_currency(code: str | None) -> DateOrder | None:
    """The dollar is billed in all over the world, so it says nothing."""
    if code is None or code == "USD":
        return None
    return next((region.order for region in _regions() if region.currency == code), None)


def leading(votes: dict[Region, int], allowed: Callable[[Region], bool]) -> Region | None:
    """The one region that has more votes than any other."""
    ranking = sorted((region for region in votes if allowed(region)), key=lambda region: -votes[region])
    return ranking[0] if ranking and (len(ranking) == 1 or votes[ranking[0]] > votes[ranking[1]]) else None


def is_common_currency(code: str) -> bool:
    return any(region.currency == code for region in _regions())
