"""Month names in many languages."""

import tomllib
from functools import cache
from pathlib import Path

from interpretation.extractors.values.words import fold


def month_number(word: str) -> int | None:
    """1 to 12 for a month's name or its short form, with or without a full stop."""
    return _months().get(fold(word).rstrip("."))


@cache
def _months() -> dict[str, int]:
    months = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))["months"]
    return {fold(name): number for number, names in enumerate(months, 1) for name in names.split()}
