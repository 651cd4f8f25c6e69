"""Which sources a job takes."""

from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from interpretation.models import Run, Status
from observations.models import Observation
from observations.tenant_schemas import schema_of
from sources.models import Source, SourceType, StorageStatus
from tenants.errors import Code, NeotomaError, invalid
from tenants.storable import clean_text

MAX_SOURCE_IDS = 1_000
CONFIG_KEYS = ("extractor_type", "extractor_version", "model", "model_version", "prompt_version")


def matching_sources(user_id: UUID, given: Mapping[str, Any]) -> QuerySet[Source]:
    """Those that meet every condition. Archived ones never do, nor unread attachments of structured writes."""
    sources = Source.objects.filter(archived_at=None, purged_at=None, storage_status=StorageStatus.UPLOADED)
    sources = sources.exclude(source_type=SourceType.STRUCTURED, current_run_id=None)
    for key, value in given.items():
        if key not in _CONDITIONS:
            raise _invalid(f"{key:.80}", f"is not a filter. Choose from {', '.join(_CONDITIONS)}")
        if value is not None:
            sources = sources.filter(_CONDITIONS[key](key, value))
    if given.get("entity_type") is not None:
        schema_of(user_id, given["entity_type"], unknown=Code.INVALID_REQUEST)
    return sources


def _current_run(**conditions: Any) -> Exists:
    return Exists(Run.objects.filter(id=OuterRef("current_run_id"), **conditions))


def _yields(key: str, value: object) -> Exists:
    return Exists(Observation.objects.filter(batch_id=OuterRef("current_run_id"), entity_type=_text(key, value)))


def _last_run_failed() -> Exists:
    runs = Run.objects.filter(source_id=OuterRef(OuterRef("id")), shadow=False, archived_at=None)
    return Exists(Run.objects.filter(id=Subquery(runs.order_by("-id").values("id")[:1]), status=Status.FAILED))


def _whether(key: str, value: object, condition: Q) -> Q:
    if not isinstance(value, bool):
        raise _invalid(key, "must be true or false")
    return condition if value else ~condition


def _text(key: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > 255 or clean_text(value) != value:
        raise _invalid(key, "must be plain text of at most 255 characters")
    return value


def _moment(key: str, value: object) -> datetime:
    """A date is its first moment in UTC."""
    try:
        text = _text(key, value)
        found = datetime.fromisoformat(text) if len(text) > 10 else datetime.combine(date.fromisoformat(text), time())
        return found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise _invalid(key, "must be a date or a time in ISO 8601, such as 2025-01-31") from None


def _ids(key: str, value: object) -> list[UUID]:
    try:
        if isinstance(value, list) and len(value) <= MAX_SOURCE_IDS:
            return [UUID(_text(key, each)) for each in value]
    except ValueError:
        pass
    raise _invalid(key, f"must be a list of at most {MAX_SOURCE_IDS:,} source ids")


def _invalid(key: str, reason: str) -> NeotomaError:
    return invalid(f"filter.{key}", reason)


_CONDITIONS: dict[str, Callable[[str, object], Q | Exists]] = {
    "source_ids": lambda key, value: Q(id__in=_ids(key, value)),
    "entity_type": _yields,
    "mime_type": lambda key, value: Q(mime_type=_text(key, value)),
    "created_after": lambda key, value: Q(created_at__gte=_moment(key, value)),
    "created_before": lambda key, value: Q(created_at__lt=_moment(key, value)),
    **dict.fromkeys(
        CONFIG_KEYS, lambda key, value: _current_run(interpretation_config__contains={key: _text(key, value)})
    ),
    "failed": lambda key, value: _whether(key, value, Q(_last_run_failed())),
    "needs_review": lambda key, value: _whether(key, value, Q(_current_run(needs_review=True))),
    "unread": lambda key, value: _whether(key, value, Q(current_run_id=None)),
}
