"""Limits on guessing. They count what was typed, whether or not it names an account, so they give none away."""

import math
import time
from functools import partial

from django.core.cache import cache
from django.utils.crypto import salted_hmac

from neotoma.api.rate_limit import count_in_window
from neotoma.plurals import counted
from tenants import broker
from tenants.errors import Code, NeotomaError

WINDOW_SECONDS = 15 * 60
# Attempts in a window: at one email address from one client, at that address from anywhere, and by that client in all.
# The first is the lowest, so that one stranger cannot lock an owner out.
LIMITS = {"password": (10, 50, 100), "mail": (3, 5, 20), "signup": (5, 5, 10)}


def admit(kind: str, email: str, client: str) -> None:
    """Counts before the attempt is judged, so that guesses sent together cannot pass the limit."""
    pair, account, source = LIMITS[kind]
    for key, limit in (
        (_key(kind, email, client), pair),
        (_key(kind, "", client), source),
        (_key(kind, email, ""), account),
    ):
        count, seconds = _count(key)
        if count > limit:
            detail = f"Too many attempts. Try again in {counted(math.ceil(seconds / 60), 'minute')}."
            raise NeotomaError(Code.RATE_LIMITED, detail, retry_after=seconds)


def forgive(kind: str, email: str, client: str) -> None:
    key = _key(kind, email, client)
    cache.delete(key)
    broker.if_reachable(partial(broker.client().delete, key))


def _key(kind: str, email: str, client: str) -> str:
    return f"neotoma:attempts:{salted_hmac(kind, ascii((email.upper().lower(), client))).hexdigest()}"


def _count(key: str) -> tuple[int, int]:
    if shared := count_in_window(key, WINDOW_SECONDS):
        return shared
    # With the broker down each process counts for itself, since guessing must never be free.
    now = time.time()
    count, end = cache.get(key, (0, now + WINDOW_SECONDS))
    cache.set(key, (count + 1, end), end - now)
    return count + 1, math.ceil(end - now)
