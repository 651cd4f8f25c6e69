"""Comparing words whatever their case and accents."""

import unicodedata

# Letters that Unicode does not split into a base and an accent.
PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe", "ð": "d", "þ": "th"})


def fold(text: str) -> str:
    """Lower case without accents. The length may change, so take no offsets from it."""
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text).casefold()
    return "".join(char for char in parts if not unicodedata.combining(char)).translate(PLAIN_LETTERS)
