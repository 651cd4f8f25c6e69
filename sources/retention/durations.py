"""Durations as an operator types them. None is for ever."""

import math
import re
from datetime import timedelta

from tenants.errors import Code, NeotomaError

_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_FOREVER = "forever"


def read_duration(text: str) -> timedelta | None:
    if text == _FOREVER:
        return None
    match = re.fullmatch(r"([0-9]{1,6})y|([0-9]{1,9})([dhms])", text)
    if match is None:
        raise NeotomaError(Code.INVALID_REQUEST, f"Write a number with y, d, h, m or s, as in 90d; or {_FOREVER}.")
    if match[1]:
        # Rounded up, so that no run of leap years makes it shorter than it says.
        return timedelta(days=math.ceil(int(match[1]) * 365.25))
    return timedelta(seconds=int(match[2]) * _SECONDS[match[3]])


def write_duration(duration: timedelta | None) -> str:
    if duration is None:
        return _FOREVER
    seconds = int(duration.total_seconds())
    return next(f"{seconds // size}{unit}" for unit, size in _SECONDS.items() if seconds % size == 0)
