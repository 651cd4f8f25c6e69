"""Making a package, changing what it says about itself, and deleting it."""

from typing import Any
from uuid import UUID

from django.utils import timezone

from ledger.events import EventType, Value, append, digest_of
from sources.models import Extension, Package, PackageStatus
from sources.packages.changing import changing, require_open
from sources.packages.checks import check_text, sealable
from sources.packages.metadata_schemas import find_schema, require_conforming
from sources.packages.queries import get_package
from sources.retention.classes import expiry_under
from sources.retention.coverage import retention_active
from sources.retention.locks import hold_off_purges
from tenants.scope import Actor, require_write, tenant_transaction

# The columns that hold a user's words, of which the ledger has only a digest.
DETAILS = ("name", "producer", "subject", "metadata")


def create_package(
    *,
    actor: Actor,
    name: str,
    retention_class: str,
    metadata: dict[str, Any] | None = None,
    metadata_schema: str | None = None,
    producer: str | None = None,
    subject: str | None = None,
) -> Package:
    """An open package without files. `metadata_schema` is a slug or an id, and `producer` defaults to the actor."""
    require_write(actor)
    details = _checked(name=name, producer=producer or actor.name, subject=subject or "", metadata=metadata or {})
    package = Package(user_id=actor.user_id, created_by=actor.name, retention_class_id=retention_class, **details)
    if metadata_schema is not None:
        schema = find_schema(actor, metadata_schema)
        require_conforming(schema, package.metadata)
        package.metadata_schema_id = schema.id
    with tenant_transaction(actor):
        hold_off_purges(actor)
        package.expires_at = expiry_under(retention_class, package.created_at)
        package.save(force_insert=True)
        append(
            actor,
            EventType.PACKAGE_CREATED,
            package.id,
            created_at=package.created_at,
            metadata_schema_id=package.metadata_schema_id,
            **_described(package),
        )
    return package


def update_package(
    *,
    actor: Actor,
    package_id: UUID,
    name: str | None = None,
    retention_class: str | None = None,
    metadata: dict[str, Any] | None = None,
    producer: str | None = None,
    subject: str | None = None,
) -> Package:
    """Change what is given of an open package. `metadata` is replaced whole. A new class undoes no extension."""
    require_write(actor)
    details = _checked(name=name, producer=producer, subject=subject, metadata=metadata)
    schema_id = get_package(actor=actor, package_id=package_id).metadata_schema_id
    if schema_id is not None and metadata is not None:
        require_conforming(find_schema(actor, str(schema_id)), details["metadata"])
    with changing(actor, package_id) as package:
        require_open(package)
        before = _described(package)
        vars(package).update(details)
        if retention_class is not None and retention_class != package.retention_class_id:
            package.retention_class_id = retention_class
            package.expires_at = expiry_under(retention_class, package.created_at)
            extension = Extension.objects.filter(package_id=package.id).order_by("expires_at").last()
            if extension and package.expires_at:
                package.expires_at = max(package.expires_at, extension.expires_at)
        if (after := _described(package)) != before:
            append(actor, EventType.PACKAGE_UPDATED, package.id, **after)
    return package


def delete_package(*, actor: Actor, package_id: UUID) -> Package:
    """For one that is open or eligible for deletion, and under no hold. Its sources and its manifest are untouched."""
    with changing(actor, package_id) as package:
        if package.active_holds or package.status == PackageStatus.FINALIZED:
            raise retention_active(package, "cannot be deleted")
        if package.deleted_at is None:
            package.status, package.deleted_at = PackageStatus.DELETED, timezone.now()
            append(actor, EventType.PACKAGE_DELETED, package.id, deleted_at=package.deleted_at)
    return package


def _checked(*, metadata: dict[str, Any] | None, **texts: str | None) -> dict[str, Any]:
    """Those that are given."""
    given = {column: text for column, text in texts.items() if text is not None}
    for column, text in given.items():
        check_text(column, text, 300 if column == "producer" else 500, blank=column == "subject")
    return given if metadata is None else {**given, "metadata": sealable(metadata)}


def _described(package: Package) -> dict[str, Value]:
    return {
        "retention_class": package.retention_class_id,
        "expires_at": package.expires_at,
        "digests": {column: digest_of(getattr(package, column)) for column in DETAILS},
    }
