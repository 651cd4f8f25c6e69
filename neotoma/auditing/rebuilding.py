"""Recomputing all that is derived, and writing what comes out differently. The server may go on running."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from ledger.events import EventType, append
from neotoma.auditing.checks import Check, Problem, is_outage
from neotoma.auditing.noting import recheck_damage
from neotoma.auditing.order import DERIVED, RECORD
from neotoma.auditing.verifying import Problems, counted_slices, verify_tenant
from neotoma.recovery.progress import SILENT, Progress
from observations.bulk import batched
from observations.locks import lock_types
from observations.rekeying import rekey, restore_places
from observations.tenant_schemas import schemas_of
from tenants.scope import Actor, require_write, tenant_transaction

logger = logging.getLogger(__name__)

Tell = Callable[[Problem], None] | None


@dataclass(frozen=True)
class Rebuilt:
    """If it was `refused`, nothing was written, and `remaining` is the damage that it would have built on."""

    checked: dict[str, int]
    repaired: Problems
    remaining: Problems
    refused: bool = False


def rebuild_tenant(
    *,
    actor: Actor,
    force: bool = False,
    identity: bool = False,
    progress: Progress = SILENT,
    on_repaired: Tell = None,
    on_problem: Tell = None,
) -> Rebuilt:
    """A sound tenant is left without a single write. Interrupting it is safe, and running it again finishes the job.

    It would turn altered events or observations into facts, so it refuses those without `force`.
    `identity` also derives the identity keys anew, which depend on the order of past writes and so may differ.
    """
    require_write(actor)
    record = verify_tenant(actor.user_id, checks=RECORD, progress=progress, on_problem=on_problem)
    rebuilt = Rebuilt(
        record.checked,
        Problems(on_repaired),
        Problems(on_problem, record.problems, record.problem_count),
        refused=bool(record.problems) and not force,
    )
    if rebuilt.refused:
        return rebuilt
    for check in DERIVED:
        for keys in counted_slices(actor, check, rebuilt.checked, progress):
            found = left = check.problems(actor, keys)
            if wrong := sorted({each.key for each in found if each.rebuildable}):
                for batch in batched(wrong, check.repaired_at_once):
                    _repair(actor, check, batch)
                left = check.problems(actor, keys)
            still = set(left)
            rebuilt.repaired.add(each for each in found if each not in still)
            rebuilt.remaining.add(left)
    if identity:
        progress.step("identity keys")
        _derive_identity(actor)
    recheck_damage(actor)
    return rebuilt


def _repair(actor: Actor, check: Check, keys: list[str]) -> None:
    """One that cannot be put right keeps no other from it. The check then names it again."""
    if check.repair is None:
        return
    try:
        with tenant_transaction(actor):
            check.repair(actor, keys)
            append(actor, EventType.TENANT_REBUILT, actor.user_id, check=check.name, keys=keys)
    except Exception as error:
        if is_outage(error):
            raise
        if len(keys) == 1:
            logger.warning("The %s %s cannot be rebuilt: %s", check.kind, keys[0], type(error).__name__)
            return
        _repair(actor, check, keys[: len(keys) // 2])
        _repair(actor, check, keys[len(keys) // 2 :])


def _derive_identity(actor: Actor) -> None:
    with tenant_transaction(actor):
        names = list(schemas_of(actor.user_id))
    for name in names:
        with tenant_transaction(actor):
            lock_types(actor, [name])
            restore_places(actor.user_id, name)
            rekey(actor.user_id, schemas_of(actor.user_id)[name])
            append(actor, EventType.TENANT_REBUILT, actor.user_id, check="identity", keys=[name])
