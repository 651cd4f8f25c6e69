"""Packages, retention and purges against the ledger, and the bytes of manifests."""

from collections.abc import Iterator
from uuid import UUID

from neotoma.auditing.checks import MISSING, UNRECORDED, WHOLE, Check, Problem, differs, ids_in, whole
from sources.models import Package
from sources.packages.sealing import check_manifest
from sources.retention.replay import replay_retention
from tenants.scope import Actor

_FAULTS = {"missing": MISSING, "unrecorded": UNRECORDED}


def _retention(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    for each in replay_retention(actor=actor):
        fault = _FAULTS.get(each.fault) or differs([each.fault])
        yield Problem(each.table.removesuffix("s"), str(each.row_id), fault, each.repairable, WHOLE)


def _restore_retention(actor: Actor, keys: list[str]) -> None:
    replay_retention(actor=actor, repair=True)


def _manifests(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    for key in keys:
        for fault in check_manifest(actor=actor, package_id=UUID(key)):
            yield Problem("package", key, f"is damaged: {fault.removesuffix('.')}")


RETENTION = Check("retention", "retention", whole, _retention, _restore_retention)
MANIFESTS = Check("manifests", "package", ids_in(20, (Package.objects.all(), "id")), _manifests)
