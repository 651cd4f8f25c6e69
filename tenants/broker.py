"""Talking to Redis without depending on it. PostgreSQL holds the truth, so all that goes here may be lost."""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import redis
from celery import current_app
from django.conf import settings
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 1.0
# After a failure the broker is left alone for this long, so that a dead one does not slow every request.
REST_SECONDS = 2.0

Result = TypeVar("Result")

_resting_until = 0.0


@cache
def client() -> redis.Redis:
    # One retry, for a pooled connection that died with a restart.
    return redis.Redis.from_url(
        settings.REDIS_URL,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
    )


def if_reachable(call: Callable[[], Result]) -> Result | None:
    """The result of a call to the broker, or None if it is down."""
    global _resting_until
    if time.monotonic() < _resting_until:
        return None
    try:
        return call()
    except (redis.RedisError, OperationalError, OSError) as error:
        _resting_until = time.monotonic() + REST_SECONDS
        logger.warning("The broker is not reachable: %s", error)
        return None


def is_reachable() -> bool:
    try:
        return bool(client().ping())
    except redis.RedisError:
        return False


def wake(task: str, queue: str, *arguments: str | bool) -> None:
    """Tell a worker to look for work. If the message is lost, the next sweep sends another."""
    if_reachable(lambda: current_app.send_task(task, arguments, queue=queue))


def queue_length(queue: str) -> int:
    """The messages that no worker has taken yet. Celery keeps a queue as a Redis list of the same name."""
    return if_reachable(lambda: client().llen(queue)) or 0
