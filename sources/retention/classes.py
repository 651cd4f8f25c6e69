"""The retention classes, which all tenants share."""

from datetime import datetime, timedelta

from django.db.models import F

from ledger.installation import Change, record
from sources.models import RetentionClass
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction, tenant_transaction

PERMANENT = "permanent-record"
LONGEST = timedelta(days=365_250)


def list_classes(*, actor: Actor | None) -> list[RetentionClass]:
    """Shortest first. Without an actor, it is the operator who asks."""
    with tenant_transaction(actor) if actor else operator_transaction():
        return list(RetentionClass.objects.order_by(F("default_duration").asc(nulls_last=True), "class_id"))


def set_duration(*, class_id: str, duration: timedelta | None, by: str = "operator") -> RetentionClass:
    """An operator's change. None is for ever. Packages that are finalized already keep their dates."""
    if duration is not None and class_id == PERMANENT:
        raise NeotomaError(Code.INVALID_REQUEST, f"{PERMANENT} never expires. Give the duration to another class.")
    if duration is not None and not timedelta(0) <= duration <= LONGEST:
        raise NeotomaError(Code.INVALID_REQUEST, "A duration must be between nothing and 1,000 years.")
    with operator_transaction():
        found = RetentionClass.objects.select_for_update(no_key=True).get(pk=find_class(class_id).pk)
        before, found.default_duration = found.default_duration, duration
        if duration != before:
            found.save(update_fields=["default_duration"])
            record(by, Change.RETENTION_DURATION_SET, class_id, before=_seconds(before), after=_seconds(duration))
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


def _seconds(duration: timedelta | None) -> dict[str, float | None]:
    return {"duration_seconds": None if duration is None else duration.total_seconds()}
