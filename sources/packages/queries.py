"""Finding packages, and what is in them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

import orjson
from django.db import DataError
from django.db.models import BooleanField
from django.db.models.expressions import RawSQL

from sources.models import Package, PackageFile, PackageStatus, Source
from sources.packages.checks import check_json, check_text
from sources.retention.coverage import packages_of
from tenants.errors import not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, bad_cursor, paginate
from tenants.scope import Actor, release_connection, tenant_transaction

FILES_PER_QUERY = 500


class Member(NamedTuple):
    """A file of a package with its source, of which the metadata is not loaded."""

    file: PackageFile
    source: Source


def get_package(*, actor: Actor, package_id: UUID) -> Package:
    """Deleted packages are found too."""
    with tenant_transaction(actor):
        package = Package.objects.filter(id=package_id).first()
    if package is None:
        raise not_found("package")
    return package


def list_packages(
    *,
    actor: Actor,
    status: str | None = None,
    name: str | None = None,
    producer: str | None = None,
    subject: str | None = None,
    retention_class: str | None = None,
    manifest_digest: str | None = None,
    source_id: UUID | None = None,
    held: bool | None = None,
    metadata: dict[str, Any] | None = None,
    metadata_values: Mapping[str, str] | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Page[Package]:
    """Newest first, without the deleted unless `status` asks for them.

    `metadata` is a document that theirs must contain. `metadata_values` maps dotted paths to values written as text.
    """
    packages = Package.objects.all() if source_id is None else packages_of(source_id)
    if status is None:
        packages = packages.exclude(status=PackageStatus.DELETED)
    texts = {"status": status, "name": name, "producer": producer, "subject": subject}
    for column, text in (texts | {"retention_class": retention_class, "manifest_digest": manifest_digest}).items():
        if text is not None:
            check_text(column, text, 500, blank=True)
            packages = packages.filter(**{column: text})
    if held is not None:
        packages = packages.filter(active_holds__gt=0) if held else packages.filter(active_holds=0)
    if metadata is not None:
        check_json("metadata", metadata)
        packages = packages.filter(_where("metadata::jsonb @> %s::jsonb", orjson.dumps(metadata).decode()))
    check_json("metadata", dict(metadata_values or {}))
    for path, value in (metadata_values or {}).items():
        # A key may have dots of its own.
        found = "%s IN (metadata #>> %s::text[], metadata ->> %s::text)"
        packages = packages.filter(_where(found, value, path.split("."), path))
    with tenant_transaction(actor):
        return paginate(packages, page, "-id")


def list_files(*, actor: Actor, package_id: UUID, page: PageRequest = FIRST_PAGE) -> tuple[list[Member], str | None]:
    """By path, with the cursor of the next page."""
    with tenant_transaction(actor):
        get_package(actor=actor, package_id=package_id)
        try:
            found = paginate(PackageFile.objects.filter(package_id=package_id), page, "relative_path")
        except DataError:
            raise bad_cursor() from None
        return with_sources(found.rows), found.next_cursor


def member_batches(actor: Actor, package_id: UUID) -> Iterator[list[Member]]:
    """All the files, by path. Outside a transaction, no connection is held between one batch and the next."""
    cursor = None
    while True:
        members, cursor = list_files(actor=actor, package_id=package_id, page=PageRequest(cursor, FILES_PER_QUERY))
        release_connection()
        yield members
        if cursor is None:
            return


def all_members(actor: Actor, package_id: UUID) -> Iterator[Member]:
    for members in member_batches(actor, package_id):
        yield from members


def with_sources(files: Sequence[PackageFile]) -> list[Member]:
    sources = Source.objects.defer("source_metadata").in_bulk({file.source_id for file in files})
    return [Member(file, sources[file.source_id]) for file in files]


def _where(condition: str, *parameters: object) -> RawSQL:
    return RawSQL(condition, parameters, BooleanField())
