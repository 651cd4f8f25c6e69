"""Requests a minute for each token, counted in the broker so that all web processes agree."""

import math
from uuid import UUID

from django.conf import settings

from tenants import broker
from tenants.errors import Code, NeotomaError

WINDOW_MS = 60_000

# The minute starts with a token's first request. One script, so that a counter can never lose its expiry.
_COUNT = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {count, redis.call('PTTL', KEYS[1])}"""


def admit(token_id: UUID) -> None:
    """While the broker is down nobody is limited, since refusing everyone would be worse."""
    if not settings.RATE_LIMIT:
        return
    counted = broker.if_reachable(lambda: broker.client().eval(_COUNT, 1, f"neotoma:rate:{token_id}", WINDOW_MS))
    if counted is not None and counted[0] > settings.RATE_LIMIT:
        seconds = max(1, math.ceil(counted[1] / 1000))
        raise NeotomaError(
            Code.RATE_LIMITED,
            f"This token may make {settings.RATE_LIMIT} requests a minute. Try again in {seconds} s.",
            retry_after=seconds,
        )
