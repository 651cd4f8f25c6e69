"""What a manifest says. It names a backend and a content address, and never a place in the store."""

from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from django.db.models import Max, Min

from ledger.events import EventType
from sources.models import Extension, Hold, Package, PackageFile
from sources.packages.codec import LongList
from sources.packages.queries import Member, all_members
from sources.storage import store
from tenants.scope import Actor

MANIFEST_VERSION = 1


def manifest_of(actor: Actor, package: Package) -> dict[str, Any]:
    """For a locked package whose `finalized_at` is set. Encode it within the same transaction."""

    def per_file(describe: Callable[[Member], dict[str, Any]]) -> LongList:
        return LongList(package.file_count, lambda: map(describe, all_members(actor, package.id)))

    added = PackageFile.objects.filter(package_id=package.id).aggregate(first=Min("created_at"), last=Max("created_at"))
    return {
        "manifest_version": MANIFEST_VERSION,
        "package": {
            "id": str(package.id),
            "name": package.name,
            "producer": package.producer,
            "subject": package.subject,
            "retention_class": package.retention_class_id,
            "created_at": _time(package.created_at),
            "finalized_at": _time(package.finalized_at),
            "expires_at": _time(package.expires_at),
            "metadata": package.metadata,
            "metadata_schema_id": package.metadata_schema_id and str(package.metadata_schema_id),
        },
        "files": per_file(_file),
        "storage_receipts": per_file(_receipt),
        "retention_summary": _retention(package),
        "provenance": {
            "source_commits": {},
            "tool_versions": {"neotoma": version("neotoma")},
            "environment": {},
            "ingest_actor": package.created_by,
            "ingest_timestamps": {"first_file_at": _time(added["first"]), "last_file_at": _time(added["last"])},
            "finalized_by": actor.name,
        },
    }


def _file(member: Member) -> dict[str, Any]:
    file, source = member
    return {
        "id": str(file.id),
        "source_id": str(source.id),
        "relative_path": file.relative_path,
        "media_type": source.mime_type,
        "size_bytes": source.byte_size,
        "digest_algorithm": "blake3",
        "digest_primary_hex": source.blake3_hash,
        "digest_sha256_hex": source.content_hash,
        "received_at": _time(source.created_at),
    }


def _receipt(member: Member) -> dict[str, Any]:
    return {
        "file_id": str(member.file.id),
        "backend_id": store().backend_id,
        "content_address": f"sha256:{member.source.content_hash}",
        "retrieval_tier": "hot",
        "status": "verified" if member.source.verified_at else "recorded",
    }


def _retention(package: Package) -> dict[str, Any]:
    holds, extensions = Hold.objects.filter(package_id=package.id), Extension.objects.filter(package_id=package.id)
    latest = {
        EventType.PACKAGE_CREATED: package.created_at,
        EventType.PACKAGE_RETENTION_EXTENDED: extensions.aggregate(at=Max("extended_at"))["at"],
        EventType.HOLD_PLACED: holds.aggregate(at=Max("placed_at"))["at"],
        EventType.HOLD_RELEASED: holds.aggregate(at=Max("released_at"))["at"],
    }
    at, event_type = max((at, event_type) for event_type, at in latest.items() if at is not None)
    return {
        "retention_class": package.retention_class_id,
        "expires_at": _time(package.expires_at),
        # Without their reasons, which are not for whoever receives the package.
        "holds": [
            {"hold_id": str(hold.id), "placed_by": hold.placed_by, "placed_at": _time(hold.placed_at)}
            for hold in holds.filter(released_at=None).order_by("id")
        ],
        "last_retention_event": {"event_type": event_type.value, "at": _time(at)},
    }


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
