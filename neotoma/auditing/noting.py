"""Running a check so that what it finds is kept: in a row, the log and the ledger."""

import logging

from django.db import IntegrityError
from django.db.models import Q
from django.utils import timezone

from ledger.damage import note_damage
from ledger.models import Damage
from neotoma.auditing.checks import Check, Problem
from neotoma.auditing.of_files import FILES
from neotoma.auditing.order import ALL
from observations.bulk import batched
from sources.models import Source, StorageStatus
from tenants.scope import Actor, tenant_transaction

logger = logging.getLogger(__name__)


def check_and_note(actor: Actor, check: Check, keys: list[str], span: Q | None = None) -> list[Problem]:
    """`span` widens what counts as looked at, to the keys between these whose objects are gone."""
    problems = check.problems(actor, keys)
    try:
        with tenant_transaction(actor):
            note(actor, check, keys, problems, span)
    except IntegrityError:
        logger.error("The ledger of tenant %s takes no event, since its head is behind its end", actor.user_id)
        with tenant_transaction(actor):
            note(actor, check, keys, problems, span, announce=False)
    return problems


def note(
    actor: Actor,
    check: Check,
    keys: list[str],
    problems: list[Problem],
    span: Q | None = None,
    *,
    announce: bool = True,
) -> None:
    """Within a transaction."""
    shared = {"user_id": actor.user_id, "check_name": check.name}
    found = (Damage(key=each.key, kind=each.kind, name=each.id, fault=each.fault, **shared) for each in problems)
    if check is FILES:
        _stamp(keys, {each.id for each in problems if each.kind == "source"})
    note_damage(actor, Damage.objects.filter(span or Q(key__in=keys), **shared), found, announce=announce)


def recheck_damage(actor: Actor) -> None:
    """Look again at what is known to be damaged, and clear what has been put right."""
    for check in ALL:
        with tenant_transaction(actor):
            keys = list(Damage.objects.filter(check_name=check.name).order_by("key").values_list("key").distinct())
        # A check of events takes its keys as a range.
        for batch in batched((key for (key,) in keys), check.keys.size if check.repair else 1):
            check_and_note(actor, check, batch)


def _stamp(keys: list[str], damaged: set[str]) -> None:
    """A source that a run is committing to is passed over, so as not to wait for it."""
    stored = Source.objects.filter(id__in=keys, storage_status=StorageStatus.UPLOADED, purged_at=None)
    free = {str(row.id) for row in stored.only("id").select_for_update(skip_locked=True, no_key=True)}
    Source.objects.filter(id__in=free - damaged).update(verified_at=timezone.now())
    Source.objects.filter(id__in=free & damaged).update(verified_at=None)
