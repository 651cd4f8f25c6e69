"""Requests a minute for each token or session, counted in the broker so that all web processes agree."""

import math
import threading
import time
from dataclasses import dataclass
from uuid import UUID

from django.conf import settings

from tenants import broker
from tenants.errors import Code, NeotomaError

# A window starts with its first request. One script, so that a counter can never lose its expiry.
_COUNT = """
local count = redis.call('INCRBY', KEYS[1], ARGV[2])
if count == tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {count, redis.call('PTTL', KEYS[1])}"""


# While a token is below half of its limit, a process tells the broker of its requests only this often.
REPORT_SECONDS = 0.1
_MOST_TALLIES = 1000


@dataclass
class _Tally:
    """`count` is the broker's at the last report, and `unreported` what this process has admitted since."""

    count: int = 0
    next_report: float = 0
    window_end: float = 0
    unreported: int = 0


_tallies: dict[UUID, _Tally] = {}
_lock = threading.Lock()


def count_in_window(key: str, seconds: int, more: int = 1) -> tuple[int, int] | None:
    """Returns the new count and the seconds that the window has left, or None if the broker is down."""
    counted = broker.if_reachable(lambda: broker.client().eval(_COUNT, 1, key, seconds * 1000, more))
    return None if counted is None else (counted[0], max(1, math.ceil(counted[1] / 1000)))


def admit(token_id: UUID) -> None:
    """While the broker is down nobody is limited, since refusing everyone would be worse."""
    if not settings.RATE_LIMIT:
        return
    now, more = time.monotonic(), 1
    with _lock:
        if tally := _tallies.get(token_id):
            if now < tally.next_report and tally.count + tally.unreported < settings.RATE_LIMIT // 2:
                tally.unreported += 1
                return
            more += tally.unreported if now < tally.window_end else 0
            tally.unreported = 0
    count, seconds = count_in_window(f"neotoma:rate:{token_id}", 60, more) or (0, 0)
    with _lock:
        if len(_tallies) >= _MOST_TALLIES:
            _tallies.clear()
        tally = _tallies.setdefault(token_id, _Tally())
        # The seconds are rounded up, and no request may be counted in a later window than its own.
        tally.count, tally.next_report, tally.window_end = count, now + REPORT_SECONDS, now + seconds - 1
    if count > settings.RATE_LIMIT:
        raise NeotomaError(
            Code.RATE_LIMITED,
            f"A token or session may make {settings.RATE_LIMIT} requests a minute. Try again in {seconds} s.",
            retry_after=seconds,
            limit="NEOTOMA_RATE_LIMIT",
        )
