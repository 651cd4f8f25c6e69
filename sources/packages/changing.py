"""The one way to change a package."""

from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from sources.models import Package
from sources.retention.locks import hold_off_purges
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, require_write, tenant_transaction


@contextmanager
def changing(actor: Actor, package_id: UUID) -> Iterator[Package]:
    """A transaction in which the package is locked and nothing is purged. What is set on the package is saved."""
    require_write(actor)
    with tenant_transaction(actor):
        hold_off_purges(actor)
        package = Package.objects.select_for_update(no_key=True).filter(id=package_id).first()
        if package is None:
            raise not_found("package")
        yield package
        package.revision += 1
        package.save(force_update=True)


def require_open(package: Package) -> None:
    if package.finalized_at is not None:
        raise NeotomaError(Code.PACKAGE_FINALIZED, "The package is finalized, and cannot change. Make a new one.")
    require_not_deleted(package)


def require_not_deleted(package: Package) -> None:
    if package.deleted_at is not None:
        raise NeotomaError(Code.INVALID_REQUEST, "The package is deleted. Make a new one.")
