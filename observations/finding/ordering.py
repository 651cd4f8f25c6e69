"""Values as bytes that sort as the values do. Pure, and a stored format.

One B-tree then serves every type. Row-level security lets PostgreSQL use it, which it would not for `numeric`, and the
order does not depend on the server's collation. The first byte names the kind, and an encoder gives None for a value
that is not of its kind.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from blake3 import blake3

from observations.finding.words import fold

Encoder = Callable[[Any], bytes | None]

DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
SORTED_BYTES = 128

_NUMBER = re.compile(r"[-+]?[0-9]{1,400}(\.[0-9]{1,400})?([eE][-+]?[0-9]{1,3})?")
# Leading zeros mark a code.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,29})(\.[0-9]{1,30})?")
_CLOCK = re.compile(r"[0-9]{2}:[0-9]{2}(:[0-9]{2})?")
_COMPLEMENT = bytes.maketrans(b"0123456789", b"9876543210")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def boolean(value: Any) -> bytes | None:
    if isinstance(value, bool):
        return b"b1" if value else b"b0"
    return {"true": b"b1", "false": b"b0"}.get(value.lower()) if isinstance(value, str) else None


def number(value: Any) -> bytes | None:
    """The sign, the exponent and the digits. For a negative number the last two are reversed."""
    if not _NUMBER.fullmatch(written := str(value)):
        return None
    exact = Decimal(written)
    digits = f"{exact.copy_abs():f}".replace(".", "").strip("0").encode()
    if not digits:
        return b"n0"
    if exact > 0:
        return b"n1" + (0x8000 + exact.adjusted()).to_bytes(2) + digits
    return b"n-" + (0x8000 - exact.adjusted()).to_bytes(2) + digits.translate(_COMPLEMENT) + b":"


def moment(value: Any, *, days_later: int = 0) -> bytes | None:
    """A time without a zone counts as UTC, and a date as its midnight."""
    if not isinstance(value, str) or not DAY.match(value):
        return None
    try:
        parsed = datetime.fromisoformat(value.upper())
    except ValueError:
        return None
    since = (parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)) - _EPOCH + timedelta(days_later)
    return b"d" + (2**63 + since // _MICROSECOND).to_bytes(8)


def clock(value: Any) -> bytes | None:
    return b"c" + f"{value}:00"[:8].encode() if isinstance(value, str) and _CLOCK.fullmatch(value) else None


def text(value: Any) -> bytes:
    """A long text sorts by its beginning, and a digest tells it from others that begin alike."""
    folded = fold(str(value)).encode()
    return b"t" + (folded if len(folded) <= SORTED_BYTES else folded[:SORTED_BYTES] + blake3(folded).digest(16))


def untyped(value: Any) -> bytes:
    """For a value of no declared type, such as the cell of a record: what it looks like."""
    looks_numeric = not isinstance(value, str) or is_plain_number(value)
    return (looks_numeric and number(value)) or boolean(value) or moment(value) or text(value)


def is_plain_number(value: str) -> bool:
    return _PLAIN_NUMBER.fullmatch(value) is not None
