"""Reading the ledger: forwards as a change feed, and backwards for an audit."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from uuid import UUID

from django.db.models import Q, QuerySet

from ledger.chain import GENESIS
from ledger.events import EventType
from ledger.models import Event, Head
from ledger.waiters import place_to_wait
from ledger.watching import wait_for_growth
from tenants.errors import Code, NeotomaError
from tenants.paging import DEFAULT_LIMIT, FIRST_PAGE, MAX_LIMIT, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction
from tenants.storable import clean_text

ACCESS_TYPES = [kind.value for kind in EventType if kind.endswith(("downloaded", "exported"))]
MAX_SEQUENCE = 2**63 - 1
MAX_PATTERNS = 100
MAX_PATTERN_LENGTH = 100
# Followers of the feed wait all day. The rest of the places stay free for callers who wait for a run.
SHARE_OF_WAITERS = 0.75
# What happens on the way to a stored source or a finished run, each of which has an event of its own.
_STEPS = Q(
    event_type__in=(
        *(EventType.UPLOAD_OPENED, EventType.UPLOAD_CLOSED),
        *(EventType.RUN_CREATED, EventType.RUN_STARTED, EventType.RUN_ARTIFACT_WRITTEN),
    )
) | Q(event_type__in=(EventType.BATCH_OBSERVED, EventType.SOURCE_RUN_PROMOTED), actor="system")


@dataclass(frozen=True)
class EventFilter:
    """An event must meet every condition that is given. `access` tells downloads and exports from changes.

    `actor_kinds` are beginnings of actors' names, such as `token:`. Without `steps`, only outcomes are left.
    """

    event_types: Sequence[str] = ()
    subject_kind: str | None = None
    subject_id: UUID | None = None
    actor: str | None = None
    trace_id: str | None = None
    access: bool | None = None
    after: datetime | None = None
    before: datetime | None = None
    actor_kinds: Sequence[str] = ()
    steps: bool = True


@dataclass(frozen=True)
class Link:
    """An event with the hash that it was chained to, so that it can be checked without its neighbours."""

    event: Event
    previous_hash: bytes


@dataclass(frozen=True)
class Feed:
    """`next_since` is where to go on: past every event that was looked at, whether the filter let it through or not."""

    links: list[Link]
    next_since: int
    has_more: bool
    head_sequence: int
    head_hash: bytes


EVERYTHING = EventFilter()


def read_feed(
    *, actor: Actor, since: int = 0, limit: int = DEFAULT_LIMIT, only: EventFilter = EVERYTHING, wait: float = 0
) -> Feed:
    """The events after `since`, in order. If there are none, the first to come within `wait` seconds.

    When too many wait in this process, the answer comes at once, and the caller asks again.
    """
    if not (0 <= since <= MAX_SEQUENCE and 1 <= limit <= MAX_LIMIT):
        raise NeotomaError(Code.INVALID_REQUEST, f"`since` must be a sequence number, and `limit` 1 to {MAX_LIMIT}.")
    deadline = time.monotonic() + wait
    events = _matching(only)
    feed = _read(actor, events, since, limit)
    if wait > 0 and not feed.links:
        with place_to_wait(SHARE_OF_WAITERS) as granted:
            while granted and not feed.links and (left := deadline - time.monotonic()) > 0:
                wait_for_growth(actor.user_id, feed.next_since, left)
                feed = _read(actor, events, feed.next_since, limit)
    return feed


def audit_trail(
    *, actor: Actor, only: EventFilter = EVERYTHING, page: PageRequest = FIRST_PAGE
) -> tuple[list[Link], str | None]:
    """A page of events, newest first, and the cursor of the next."""
    with tenant_transaction(actor):
        found = paginate(_matching(only), page, "-sequence")
        return _linked(found.rows), found.next_cursor


def current_head() -> tuple[int, bytes]:
    """The last sequence number and hash of the tenant whose transaction this is."""
    head = Head.objects.first()
    return (0, GENESIS) if head is None else (head.sequence, bytes(head.hash))


def check_patterns(patterns: Sequence[str], field: str) -> None:
    """Refuses one that names no event type, since a misspelt filter would look like a quiet ledger."""
    if len(patterns) > MAX_PATTERNS:
        raise NeotomaError(Code.INVALID_REQUEST, f"`{field}` takes at most {MAX_PATTERNS} types.", field=field)
    for pattern in patterns:
        if len(pattern) > MAX_PATTERN_LENGTH or set(pattern) & set("?[") or not _types_of([pattern]):
            detail = f"`{field}`: {pattern[:80]!a} is no event type. Give one such as v1.run.completed, or v1.run.*."
            raise NeotomaError(Code.INVALID_REQUEST, detail, field=field)


def _types_of(patterns: Sequence[str]) -> list[str]:
    return [kind.value for kind in EventType if any(fnmatchcase(kind, pattern) for pattern in patterns)]


def _matching(only: EventFilter) -> QuerySet[Event]:
    conditions = {
        "event_type__in": _types_of(only.event_types) if only.event_types else None,
        "subject_kind": only.subject_kind and clean_text(only.subject_kind),
        "subject_id": only.subject_id,
        "actor": only.actor and clean_text(only.actor),
        "trace_id": only.trace_id and clean_text(only.trace_id),
        "created_at__gte": only.after,
        "created_at__lt": only.before,
    }
    events = Event.objects.filter(**{lookup: value for lookup, value in conditions.items() if value is not None})
    events = events.filter(Q(*(("actor__startswith", kind) for kind in only.actor_kinds), _connector=Q.OR))
    if not only.steps:
        events = events.exclude(_STEPS)
    if only.access is None:
        return events
    return (events.filter if only.access else events.exclude)(event_type__in=ACCESS_TYPES)


def _read(actor: Actor, events: QuerySet[Event], since: int, limit: int) -> Feed:
    with tenant_transaction(actor):
        # A writer holds the head until it commits, so every event up to a head that we can see is visible too.
        head, head_hash = current_head()
        found = events.filter(sequence__gt=since, sequence__lte=head).order_by("sequence")[: limit + 1]
        rows = list(found) if head > since else []
        has_more = len(rows) > limit
        next_since = rows[limit - 1].sequence if has_more else max(since, head)
        return Feed(_linked(rows[:limit]), next_since, has_more, head, head_hash)


def _linked(events: list[Event]) -> list[Link]:
    hashes = {0: GENESIS} | {event.sequence: event.hash for event in events}
    if others := {event.sequence - 1 for event in events} - hashes.keys():
        hashes |= dict(Event.objects.filter(sequence__in=others).values_list("sequence", "hash"))
    # Empty only if the event before was removed behind our back, and then the reader's check fails as it should.
    return [Link(event, bytes(hashes.get(event.sequence - 1, b""))) for event in events]
