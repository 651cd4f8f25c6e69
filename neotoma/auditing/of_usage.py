"""The usage row against what it counts, and its limits against the ledger."""

from collections.abc import Iterator
from typing import Any

from django.db.models import BigIntegerField, Max, Q, Sum
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from interpretation.models import Artifact, Run
from interpretation.reconciling import correct_usage, recount
from ledger.events import EventType
from neotoma.auditing.checks import MISSING, WHOLE, Check, Problem, differing, events_about, whole
from quotas.models import Usage
from quotas.usage import current_month
from sources.retention.history import payload_of
from tenants.scope import Actor, snapshot_transaction


def _limits(actor: Actor) -> dict[str, Any]:
    key = str(actor.user_id)
    said = payload_of(events_about([key], EventType.TENANT_LIMITS_SET)[key][-1])
    return {"tier_id": said.pop("tier"), **said}


def _wrong(actor: Actor, usage: Usage) -> dict[str, Any]:
    month = max(usage.billing_month, Run.objects.aggregate(month=Max("charged_month", default=""))["month"])
    sums = {
        f"{name}_{span}": Sum(Cast(KT(f"metadata__{name}"), BigIntegerField()), filter=among, default=0)
        for name in ("input_tokens", "output_tokens")
        for span, among in (("total", None), ("month", Q(metadata__month=month)))
    }
    tokens = {name: int(total) for name, total in Artifact.objects.filter(kind="reply").aggregate(**sums).items()}
    return differing(usage, {"billing_month": month} | recount(month) | tokens | _limits(actor))


def _inspect(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        usage = Usage.objects.first()
        wrong = _wrong(actor, usage) if usage else {}
    faults = [f"has {name} {getattr(usage, name)}, and should have {value}" for name, value in wrong.items()]
    return (Problem("usage", str(actor.user_id), fault, True, WHOLE) for fault in (faults if usage else [MISSING]))


def _repair(actor: Actor, keys: list[str]) -> None:
    fresh = Usage(user_id=actor.user_id, billing_month=current_month(), **_limits(actor))
    Usage.objects.bulk_create([fresh], ignore_conflicts=True)
    usage = Usage.objects.select_for_update().get()
    correct_usage(actor, usage, _wrong(actor, usage))


USAGE = Check("usage", "usage", whole, _inspect, _repair)
