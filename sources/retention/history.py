"""What the ledger says that a package's rows must be. It reads events only."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

import cbor2

from ledger.events import EventType
from ledger.models import Event
from sources.models import PackageStatus
from sources.packages.sealing import manifest_pointers


@dataclass(slots=True)
class Expected:
    """One row. Of a column that holds a user's words, the ledger has only a digest."""

    values: dict[str, Any]
    digests: dict[str, str] = field(default_factory=dict)


@dataclass
class PackageHistory:
    package: Expected = field(default_factory=lambda: Expected({}))
    files: dict[UUID, Expected] = field(default_factory=dict)
    holds: dict[UUID, Expected] = field(default_factory=dict)
    extensions: dict[UUID, Expected] = field(default_factory=dict)


def payload_of(event: Event) -> dict[str, Any]:
    """With its ids and times as values again, which the names of its keys tell."""
    return _typed(cbor2.loads(event.payload))


def replay_package(package_id: UUID, events: Iterable[Event]) -> PackageHistory:
    """`events` are those of the package and of its holds, in order."""
    history = PackageHistory()
    state = history.package.values
    sizes: dict[UUID, int] = {}
    for event in events:
        said = payload_of(event)
        match event.event_type:
            case EventType.PACKAGE_CREATED | EventType.PACKAGE_UPDATED:
                if event.event_type == EventType.PACKAGE_CREATED:
                    state |= _pick(said, "created_at", "metadata_schema_id") | {"created_by": event.actor}
                    state |= dict.fromkeys(
                        ("finalized_at", "eligible_at", "deleted_at", "manifest_digest", "manifests")
                    )
                state |= {"retention_class_id": said["retention_class"], "expires_at": said["expires_at"]}
                history.package.digests = said["digests"]
            case EventType.PACKAGE_FILE_ADDED:
                for file in map(_typed, said["files"]):
                    values = {"package_id": package_id, "source_id": file["source_id"], "created_at": said["added_at"]}
                    history.files[file["file_id"]] = Expected(values, {"relative_path": file["path_digest"]})
                    sizes[file["file_id"]] = file["byte_size"]
            case EventType.PACKAGE_FILE_REMOVED:
                history.files.pop(said["file_id"], None)
            case EventType.PACKAGE_FINALIZED:
                state |= _pick(said, "finalized_at", "expires_at", "manifest_digest")
                state["manifests"] = manifest_pointers(event.user_id, package_id, said["manifests"])
            case EventType.PACKAGE_RETENTION_EXTENDED:
                values = _pick(said, "previous_expires_at", "expires_at", "extended_at")
                values |= {"package_id": package_id, "extended_by": event.actor}
                history.extensions[said["extension_id"]] = Expected(values, {"reason": said["reason_digest"]})
                state |= {"expires_at": said["expires_at"], "eligible_at": None}
            case EventType.HOLD_PLACED:
                values = _pick(said, "package_id", "placed_at") | {"placed_by": event.actor}
                values |= {"released_at": None, "released_by": None}
                history.holds[event.subject_id] = Expected(values, {"reason": said["reason_digest"]})
                state["eligible_at"] = None
            case EventType.HOLD_RELEASED if hold := history.holds.get(event.subject_id):
                hold.values |= {"released_at": said["released_at"], "released_by": event.actor}
                hold.digests["release_reason"] = said["reason_digest"]
            case EventType.PACKAGE_MARKED_ELIGIBLE | EventType.PACKAGE_DELETED:
                state |= _pick(said, "eligible_at", "deleted_at")

    state["file_count"] = len(history.files)
    state["byte_size"] = sum(sizes[file_id] for file_id in history.files)
    state["active_holds"] = sum(hold.values["released_at"] is None for hold in history.holds.values())
    state["status"] = _status(state).value
    return history


def _status(state: dict[str, Any]) -> PackageStatus:
    if state["deleted_at"]:
        return PackageStatus.DELETED
    if state["eligible_at"]:
        return PackageStatus.DELETION_ELIGIBLE
    return PackageStatus.FINALIZED if state["finalized_at"] else PackageStatus.CREATED


def _pick(said: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: said[key] for key in keys if key in said}


def _typed(said: dict[str, Any]) -> dict[str, Any]:
    def typed(key: str, value: Any) -> Any:
        if isinstance(value, str) and key.endswith("_at"):
            return datetime.fromisoformat(value)
        return UUID(value) if isinstance(value, str) and key.endswith("_id") else value

    return {key: typed(key, value) for key, value in said.items()}
