"""Limits as an operator types them. It imports no Django, so a command can refuse a bad one before it starts."""

import re
from fractions import Fraction
from typing import Literal

from tenants.errors import Code, NeotomaError

# A number overrides the tier's limit, "unlimited" lifts it, and "tier" returns to it.
Limit = int | Literal["unlimited", "tier"]

_UNITS = {"TiB": 1024**4, "GiB": 1024**3, "MiB": 1024**2, "KiB": 1024, "bytes": 1}
_FACTORS = {"": 1} | {unit.lower(): factor for unit, factor in _UNITS.items()}


def read_limit(text: str, *, size: bool) -> Limit:
    """A `size` may have a unit, and with one a fraction."""
    text = text.strip().lower()
    if text in ("unlimited", "tier"):
        return "tier" if text == "tier" else "unlimited"
    match = re.fullmatch(r"([0-9]{1,19}(\.[0-9]{1,9})?) ?([a-z]*)", text)
    factor = match and (_FACTORS if size else {"": 1}).get(match[3])
    if not match or not factor or (match[2] and factor == 1):
        expected = "a size in bytes, KiB, MiB, GiB or TiB, such as 20 GiB" if size else "a whole number"
        raise NeotomaError(Code.INVALID_REQUEST, f"{text!r:.40} is not a limit. Write {expected}, or `unlimited`.")
    return int(Fraction(match[1]) * factor)


def write_limit(limit: int | None, *, size: bool) -> str:
    """Exactly, so that it reads back as the same number."""
    if limit is None:
        return "unlimited"
    if not size or not limit:
        return str(limit)
    return next(f"{limit // factor} {unit}" for unit, factor in _UNITS.items() if limit % factor == 0)
