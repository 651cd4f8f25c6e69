"""Finalizing a package, and reading and checking the manifest that this leaves in the store."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

from blake3 import blake3
from django.utils import timezone

from ledger.events import EventType, append
from sources import artifacts, files
from sources.artifacts import Pointer
from sources.models import Package, PackageStatus, StorageStatus
from sources.packages import codec
from sources.packages.changing import changing, require_not_deleted
from sources.packages.manifest import manifest_of
from sources.packages.queries import get_package
from sources.retention.classes import expiry_under
from sources.retention.coverage import require_unpurged, sources_of
from sources.spool import scratch_folder
from sources.storage import store
from sources.storage.watchdog import Report, as_patient_as_fits
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, release_connection, require_write, tenant_transaction

Form = Literal["cbor", "json"]

FORMS: dict[Form, Callable[[Mapping[str, Any]], Iterator[bytes]]] = {"cbor": codec.to_cbor, "json": codec.to_jcs}
ATTEMPTS = 3


def finalize_package(*, actor: Actor, package_id: UUID) -> Package:
    """Freeze it and store its manifest. Its retention runs from now, unless it was longer already.

    Finalizing it again gives the same digest. Call it outside any transaction, since it writes to the store.
    """
    require_write(actor)
    for _ in range(ATTEMPTS):
        with scratch_folder() as folder:
            draft = _write_manifests(actor, package_id, folder)
            if draft.status != PackageStatus.CREATED:
                return draft
            release_connection()
            digest = blake3()
            for chunk in files.read_range(folder / "cbor"):
                digest.update(chunk)
            draft.manifest_digest = f"blake3:{digest.hexdigest()}"
            stored = {form: artifacts.put_file(_prefix(actor.user_id, package_id), folder / form) for form in FORMS}
        package = _seal(actor, draft, stored)
        if package.manifest_digest != draft.manifest_digest:
            _discard(stored)
        if package.finalized_at is not None:
            return package
    raise NeotomaError(Code.UNAVAILABLE, "The package kept changing while it was finalized. Try again when it rests.")


def manifest_pointer(package: Package, form: Form) -> Pointer:
    if package.manifests is None:
        raise NeotomaError(Code.INVALID_REQUEST, "The package has no manifest yet. Finalize it first.")
    return Pointer(**package.manifests[form])


def manifest_pointers(user_id: UUID, package_id: UUID, recorded: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """A package's `manifests`, from what the ledger has of them."""
    return {form: {**each, "path": f"{_prefix(user_id, package_id)}/{each['hash']}"} for form, each in recorded.items()}


def check_manifest(*, actor: Actor, package_id: UUID) -> list[str]:
    """What is wrong with a package's stored manifest, in sentences. Raises `OSError` if the store cannot tell."""
    package = get_package(actor=actor, package_id=package_id)
    release_connection()
    faults = []
    for form, pointer in (package.manifests or {}).items():
        primary, sha256 = blake3(), hashlib.sha256()
        try:
            for chunk in store().read_range(pointer["path"]):
                primary.update(chunk)
                sha256.update(chunk)
        except FileNotFoundError:
            faults.append(f"manifest.{form} is missing from the store.")
            continue
        if form == "cbor" and f"blake3:{primary.hexdigest()}" != package.manifest_digest:
            faults.append(f"manifest.cbor does not have the digest {package.manifest_digest}.")
        elif sha256.hexdigest() != pointer["hash"]:
            faults.append(f"manifest.{form} does not have the SHA-256 {pointer['hash']}.")
    return faults


def _write_manifests(actor: Actor, package_id: UUID, folder: Path) -> Package:
    """The package as it will be, unsaved, with its manifests in `folder`. One that is finalized is left as it is."""
    with tenant_transaction(actor):
        package = Package.objects.select_for_update(no_key=True).filter(id=package_id).first()
        if package is None:
            raise not_found("package")
        if package.finalized_at is not None:
            return package
        _require_complete(package)
        package.finalized_at = timezone.now()
        expiry = expiry_under(package.retention_class_id, package.finalized_at)
        package.expires_at = expiry and package.expires_at and max(expiry, package.expires_at)
        manifest = manifest_of(actor, package)
        for form, encode in FORMS.items():
            with (folder / form).open("wb") as file:
                file.writelines(encode(manifest))
    return package


def _require_complete(package: Package) -> None:
    require_not_deleted(package)
    if not package.file_count:
        raise NeotomaError(Code.INVALID_REQUEST, "The package has no files. Add some before you finalize it.")
    require_unpurged(package, "Upload them again, or remove them.")
    unstored = sources_of(package.id).exclude(storage_status=StorageStatus.UPLOADED)
    if source := unstored.order_by("storage_status").first():
        failed = source.storage_status == StorageStatus.FAILED
        raise NeotomaError(
            Code.STORAGE_FAILED if failed else Code.STORAGE_PENDING,
            f"The store does not have source {source.id} yet. {'Upload it again' if failed else 'Try again later'}.",
            source_id=str(source.id),
        )


def _seal(actor: Actor, draft: Package, stored: Mapping[Form, Pointer]) -> Package:
    """Does nothing to a package that has changed since the draft was made."""
    with changing(actor, draft.id) as package:
        if package.revision == draft.revision:
            package.status, package.finalized_at = PackageStatus.FINALIZED, draft.finalized_at
            package.expires_at, package.manifest_digest = draft.expires_at, draft.manifest_digest
            package.manifests = {form: asdict(pointer) for form, pointer in stored.items()}
            append(
                actor,
                EventType.PACKAGE_FINALIZED,
                package.id,
                manifest_digest=package.manifest_digest,
                manifests={form: {"hash": each.hash, "size_bytes": each.size_bytes} for form, each in stored.items()},
                finalized_at=package.finalized_at,
                expires_at=package.expires_at,
                file_count=package.file_count,
            )
    return package


def _discard(stored: Mapping[Form, Pointer]) -> None:
    def delete_all(report: Report) -> None:
        for pointer in stored.values():
            store().delete(pointer.path)

    release_connection()
    with suppress(OSError):
        as_patient_as_fits(delete_all)


def _prefix(user_id: UUID, package_id: UUID) -> str:
    return f"packages/{user_id}/{package_id}"
