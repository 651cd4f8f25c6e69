"""What a check is, and how it goes through a tenant's objects a slice at a time."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import InterfaceError, OperationalError, connection
from django.db.models import QuerySet

from ledger.events import EventType
from ledger.models import Event
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, snapshot_transaction

logger = logging.getLogger(__name__)

# The one key of a check that takes a tenant whole.
WHOLE = "all"


@dataclass(frozen=True)
class Problem:
    """One damaged object. `fault` goes on from its kind and id to make a sentence, and quotes no content.

    `part_of` is the key under which its check finds it, where that is not its id.
    """

    kind: str
    id: str
    fault: str
    rebuildable: bool = False
    part_of: str | None = None

    @property
    def key(self) -> str:
        return self.part_of or self.id

    def __str__(self) -> str:
        return f"{self.kind} {self.id} {self.fault}"


@dataclass(frozen=True)
class Keys:
    """`after` lists, within a transaction and in order, up to `size` keys that follow one. All follow ""."""

    size: int
    after: Callable[[str], list[str]]


@dataclass(frozen=True)
class Slice:
    """A short one is the `last`, so that a check does not trail a busy writer for ever."""

    keys: list[str]
    last: bool


@dataclass(frozen=True)
class Check:
    """`inspect` opens its own transactions and writes nothing.

    `repair` runs within one, takes its locks, and puts right what is rebuildable of `repaired_at_once` objects.
    """

    name: str
    kind: str
    keys: Keys
    inspect: Callable[[Actor, list[str]], Iterable[Problem]]
    repair: Callable[[Actor, list[str]], None] | None = None
    repaired_at_once: int = 1

    def slice_after(self, actor: Actor, key: str) -> Slice:
        with snapshot_transaction(actor), connection.cursor() as cursor:
            # Or a planner that takes the tenant for small, as it does during an import, sorts all of it for each slice.
            cursor.execute("SET LOCAL enable_sort = off")
            keys = self.keys.after(key)
            cursor.execute("SET LOCAL enable_sort = DEFAULT")
        return Slice(keys, len(keys) < self.keys.size)

    def slices(self, actor: Actor) -> Iterator[list[str]]:
        current = self.slice_after(actor, "")
        yield current.keys
        while not current.last:
            current = self.slice_after(actor, current.keys[-1])
            yield current.keys

    def problems(self, actor: Actor, keys: list[str]) -> list[Problem]:
        """A row may be so mangled that reading it fails. That is a problem of its own, and hides no other."""
        try:
            return list(self.inspect(actor, keys)) if keys else []
        except Exception as error:
            if is_outage(error):
                raise
            if len(keys) > 1:
                half = len(keys) // 2
                return self.problems(actor, keys[:half]) + self.problems(actor, keys[half:])
            logger.debug("The %s %s cannot be checked", self.kind, keys[0], exc_info=True)
            reason = error.code if isinstance(error, NeotomaError) else type(error).__name__
            return [Problem(self.kind, keys[0], f"cannot be checked: what it rests on is unreadable ({reason})", True)]


def is_outage(error: Exception) -> bool:
    """Such an error says nothing about the data."""
    if isinstance(error, NeotomaError):
        return error.code == Code.UNAVAILABLE
    return isinstance(error, OperationalError | InterfaceError | OSError)


whole = Keys(2, lambda after: [] if after else [WHOLE])


def ids_in(size: int, *columns: tuple[QuerySet[Any], str]) -> Keys:
    """The ids that any of these columns holds, so that one which is missing from another is met too."""

    def keys(after: str) -> list[str]:
        found: list[UUID] = []
        for rows, column in columns:
            span = {f"{column}__gt": after} if after else {}
            if len(found) == size:
                span[f"{column}__lte"] = str(found[-1])
            ids = rows.filter(**span).order_by(column).values_list(column, flat=True).distinct()[:size]
            found = sorted({*found, *ids})[:size]
        return list(map(str, found))

    return Keys(size, keys)


def subjects_of(event_type: EventType) -> tuple[QuerySet[Event], str]:
    return Event.objects.filter(event_type=event_type), "subject_id"


def events_about(keys: Collection[str], *event_types: EventType) -> dict[str, list[Event]]:
    """Within a transaction. Each subject's are in order."""
    found = defaultdict(list)
    events = Event.objects.filter(subject_id__among=keys, event_type__in=event_types)
    for event in sorted(events, key=lambda each: each.sequence):
        found[str(event.subject_id)].append(event)
    return found


def differing(row: object, expected: Mapping[str, Any]) -> dict[str, Any]:
    """The right values of the columns that have others."""
    return {name: value for name, value in expected.items() if getattr(row, name) != value}


def differs(columns: Iterable[str], reference: str = "the ledger") -> str:
    return f"differs from {reference} in {', '.join(columns)}"


MISSING = "is in the ledger, but its row is gone"
UNRECORDED = "has a row, but no event in the ledger"
