"""The scrub: every check of every tenant, a slice at a time, beside the scheduler.

Its place is kept in a row, so a restart loses one slice at most. Doing a slice twice is harmless.
"""

import logging
import threading
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import connection
from django.db.models import F, Min, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from ledger.models import Damage
from ledger.tracing import traced
from neotoma.auditing.checks import is_outage
from neotoma.auditing.noting import check_and_note
from neotoma.auditing.order import ALL
from neotoma.auditing.verifying import KEPT_PROBLEMS
from neotoma.models import Scrub
from neotoma.recovery.progress import SILENT, Progress
from tenants.models import User
from tenants.scope import Actor, operator_transaction, tenant_transaction

logger = logging.getLogger(__name__)

_NAMES = [check.name for check in ALL]
_thread: threading.Thread | None = None


@dataclass(frozen=True)
class Standing:
    """`damage` is the first of `damage_count`. `at_check` is set while a pass is under way."""

    finished_at: datetime | None
    at_check: str | None
    damage: list[Damage]
    damage_count: int


def start_scrubbing() -> None:
    """A sweep. It returns at once, since one large file would hold the others up."""
    global _thread
    if settings.SCRUB_PERCENT and (_thread is None or not _thread.is_alive()) and due_tenants():
        _thread = threading.Thread(target=_work_and_rest, name="scrub", daemon=True)
        _thread.start()


def scrub_for(seconds: float) -> None:
    """Tenants that are due take turns. One whose slice fails keeps its place, and holds no other up."""
    deadline, failed = time.monotonic() + seconds, set[UUID]()
    while due := [user_id for user_id in due_tenants() if user_id not in failed]:
        for user_id in due:
            try:
                with traced():
                    scrub_slice(user_id)
            except Exception as error:
                failed.add(user_id)
                outage = is_outage(error)
                level = logging.WARNING if outage else logging.ERROR
                logger.log(level, "The scrub of tenant %s is held up: %s", user_id, error, exc_info=not outage)
            if time.monotonic() > deadline:
                return


def scrub_slice(user_id: UUID, progress: Progress = SILENT) -> bool:
    """True if it finished a pass."""
    actor = Actor(user_id, "system")
    with tenant_transaction(actor):
        Scrub.objects.bulk_create([Scrub(user_id=user_id)], ignore_conflicts=True)
        Scrub.objects.update(served_at=timezone.now())
        state = Scrub.objects.get()
    # A pass that another version began may be at a check that is no more.
    index, after = (_NAMES.index(state.check_name), state.position) if state.check_name in _NAMES else (0, "")
    current = ALL[index].slice_after(actor, after)
    if not after:
        progress.step(_NAMES[index])
    span = Q(key__gt=after) if current.last else Q(key__gt=after, key__lte=current.keys[-1])
    check_and_note(actor, ALL[index], current.keys, span)
    progress.advance(len(current.keys))

    finished = current.last and index + 1 == len(ALL)
    unmoved = Scrub.objects.filter(check_name=state.check_name, position=state.position)
    with tenant_transaction(actor):
        if finished:
            unmoved.update(check_name="", position="", finished_at=timezone.now())
        else:
            unmoved.update(check_name=_NAMES[index + current.last], position="" if current.last else current.keys[-1])
    return finished


def scrub_now(user_id: UUID, progress: Progress = SILENT) -> None:
    """A whole pass from its start, without rest. A scheduler may do some of its slices."""
    with tenant_transaction(Actor(user_id, "system")):
        Scrub.objects.update(check_name="", position="")
    progress.stage(f"Checking tenant {user_id}", unit="items")
    before = standing_of(user_id, 0).finished_at
    while not scrub_slice(user_id, progress) and standing_of(user_id, 0).finished_at == before:
        pass


def standing_of(user_id: UUID, limit: int = KEPT_PROBLEMS) -> Standing:
    with tenant_transaction(Actor(user_id, "system", read_only=True)):
        state = Scrub.objects.first() or Scrub()
        damage = list(Damage.objects.order_by("found_at", "check_name", "key")[:limit])
        return Standing(state.finished_at, state.check_name or None, damage, Damage.objects.count() if limit else 0)


def due_tenants() -> list[UUID]:
    """The first few, the one served longest ago first. A new tenant's first pass comes an interval after it began."""
    due = _tenants().filter(last_pass__lt=timezone.now() - timedelta(seconds=settings.SCRUB_INTERVAL))
    in_turn = due.alias(served_at=_of_scrub("served_at")).order_by(F("served_at").asc(nulls_first=True))
    with operator_transaction():
        return list(in_turn.values_list("id", flat=True)[:100])


def longest_unscrubbed_seconds() -> float:
    with operator_transaction():
        oldest = _tenants().aggregate(oldest=Min("last_pass"))["oldest"]
    return float((timezone.now() - oldest).total_seconds()) if oldest else 0.0


def _tenants() -> QuerySet[Any]:
    return User.objects.annotate(last_pass=Coalesce(_of_scrub("finished_at"), "created_at"))


def _of_scrub(column: str) -> Subquery:
    return Subquery(Scrub.objects.filter(user_id=OuterRef("id")).values(column))


def _work_and_rest() -> None:
    """The next sweep starts another turn. One that overran its share first rests for as long as makes up for it."""
    share, began = min(settings.SCRUB_PERCENT, 100) / 100, time.monotonic()
    try:
        scrub_for(settings.SWEEP_INTERVAL * share)
    except Exception as error:
        logger.warning("The scrub is held up: %s", error, exc_info=not is_outage(error))
    finally:
        connection.close()
    worked = time.monotonic() - began
    if worked / share > 2 * settings.SWEEP_INTERVAL:
        time.sleep(worked / share - worked)
