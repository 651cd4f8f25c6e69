"""Requests a minute for each token or session, counted in the broker so that all web processes agree."""

import math
from uuid import UUID

from django.conf import settings

from tenants import broker
from tenants.errors import Code, NeotomaError

# A window starts with its first request. One script, so that a counter can never lose its expiry.
_COUNT = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {count, redis.call('PTTL', KEYS[1])}"""


def count_in_window(key: str, seconds: int) -> tuple[int, int] | None:
    """Count one more. Returns the count and the seconds that the window has left, or None if the broker is down."""
    counted = broker.if_reachable(lambda: broker.client().eval(_COUNT, 1, key, seconds * 1000))
    return None if counted is None else (counted[0], max(1, math.ceil(counted[1] / 1000)))


def admit(token_id: UUID) -> None:
    """While the broker is down nobody is limited, since refusing everyone would be worse."""
    if not settings.RATE_LIMIT:
        return
    count, seconds = count_in_window(f"neotoma:rate:{token_id}", 60) or (0, 0)
    if count > settings.RATE_LIMIT:
        raise NeotomaError(
            Code.RATE_LIMITED,
            f"A token or session may make {settings.RATE_LIMIT} requests a minute. Try again in {seconds} s.",
            retry_after=seconds,
            limit="NEOTOMA_RATE_LIMIT",
        )
