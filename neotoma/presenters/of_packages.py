"""Packages and their retention."""

from typing import cast

from neotoma import shapes
from neotoma.presenters.common import iso_time, optional_id, optional_time
from sources.models import Extension, Hold, MetadataSchema, Package, PackageStatus, RetentionClass
from sources.packages.filling import Filled
from sources.packages.queries import Member


def package(row: Package) -> shapes.Package:
    return {
        "package_id": str(row.id),
        "name": row.name,
        "producer": row.producer,
        "subject": row.subject,
        "status": cast(shapes.PackageStatus, str(row.status)),
        "retention_class": row.retention_class_id,
        "metadata": row.metadata,
        "metadata_schema_id": optional_id(row.metadata_schema_id),
        "file_count": row.file_count,
        "byte_size": row.byte_size,
        "manifest_digest": row.manifest_digest,
        "active_holds": row.active_holds,
        "eligible_for_deletion": row.status == PackageStatus.DELETION_ELIGIBLE,
        "created_by": row.created_by,
        "created_at": iso_time(row.created_at),
        "finalized_at": optional_time(row.finalized_at),
        "expires_at": optional_time(row.expires_at),
        "eligible_at": optional_time(row.eligible_at),
        "deleted_at": optional_time(row.deleted_at),
    }


def package_file(member: Member) -> shapes.PackageFile:
    file, source = member
    return {
        "file_id": str(file.id),
        "package_id": str(file.package_id),
        "source_id": str(source.id),
        "relative_path": file.relative_path,
        "mime_type": source.mime_type,
        "byte_size": source.byte_size,
        "content_hash": source.content_hash,
        "blake3_hash": source.blake3_hash,
        "created_at": iso_time(file.created_at),
        "purged_at": optional_time(source.purged_at),
    }


def files_added(filled: Filled) -> shapes.FilesAdded:
    return {
        "package_id": str(filled.package.id),
        "added": filled.added,
        "already_present": filled.already_present,
        "file_count": filled.package.file_count,
    }


def hold(row: Hold) -> shapes.Hold:
    return {
        "hold_id": str(row.id),
        "package_id": str(row.package_id),
        "reason": row.reason,
        "placed_by": row.placed_by,
        "placed_at": iso_time(row.placed_at),
        "release_reason": row.release_reason,
        "released_by": row.released_by,
        "released_at": optional_time(row.released_at),
    }


def retention_extension(row: Extension) -> shapes.RetentionExtension:
    return {
        "extension_id": str(row.id),
        "package_id": str(row.package_id),
        "previous_expires_at": iso_time(row.previous_expires_at),
        "expires_at": iso_time(row.expires_at),
        "reason": row.reason,
        "extended_by": row.extended_by,
        "extended_at": iso_time(row.extended_at),
    }


def retention_class(row: RetentionClass) -> shapes.RetentionClass:
    duration = row.default_duration
    return {
        "class_id": row.class_id,
        "default_duration_seconds": None if duration is None else int(duration.total_seconds()),
        "deletion_strategy": row.deletion_strategy,
    }


def metadata_schema(row: MetadataSchema) -> shapes.MetadataSchema:
    return {
        "metadata_schema_id": str(row.id),
        "slug": row.slug,
        "json_schema": row.json_schema,
        "created_at": iso_time(row.created_at),
    }
