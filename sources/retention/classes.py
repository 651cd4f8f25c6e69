"""The retention classes, which all tenants share."""

import logging
from datetime import datetime, timedelta

from django.db.models import F

from sources.models import RetentionClass
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, tenant_transaction

logger = logging.getLogger(__name__)

PERMANENT = "permanent-record"
LONGEST = timedelta(days=365_250)


def list_classes(*, actor: Actor | None) -> list[RetentionClass]:
    """Shortest first. Without an actor, it is the operator who asks."""
    with tenant_transaction(actor) if actor else operator_transaction():
        return list(RetentionClass.objects.order_by(F("default_duration").asc(nulls_last=True), "class_id"))


def set_duration(*, class_id: str, duration: timedelta | None) -> RetentionClass:
    """An operator's change. None is for ever. Packages that are finalized already keep their dates."""
    if duration is not None and class_id == PERMANENT:
        raise NeotomaError(Code.INVALID_REQUEST, f"{PERMANENT} never expires. Give the duration to another class.")
    if duration is not None and not timedelta(0) <= duration <= LONGEST:
        raise NeotomaError(Code.INVALID_REQUEST, "A duration must be between nothing and 1,000 years.")
    with operator_transaction():
        found = find_class(class_id)
        before, found.default_duration = found.default_duration, duration
        found.save(update_fields=["default_duration"])
    logger.info("The duration of %s went from %s to %s", class_id, before, duration)
    return found


def find_class(class_id: str) -> RetentionClass:
    classes = RetentionClass.objects.in_bulk()
    if class_id not in classes:
        raise NeotomaError(
            Code.INVALID_REQUEST,
            f"There is no retention class {class_id!r:.80}. Choose from {', '.join(sorted(classes))}.",
            field="retention_class",
        )
    return classes[class_id]


def expiry_under(class_id: str, start: datetime) -> datetime | None:
    duration = find_class(class_id).default_duration
    return None if duration is None else start + duration
