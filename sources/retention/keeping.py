"""Keeping a package for longer: until a later date, or under a hold."""

from datetime import datetime
from uuid import UUID

from django.utils import timezone

from ledger.events import EventType, append, digest_of
from sources.models import Extension, Hold, Package, PackageStatus
from sources.models.packages import MAX_REASON
from sources.packages.changing import changing, require_not_deleted
from sources.packages.checks import check_text
from sources.packages.queries import get_package
from sources.retention.coverage import require_unpurged
from tenants.errors import invalid, not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, tenant_transaction


def extend_retention(
    *, actor: Actor, package_id: UUID, until: datetime, reason: str, accept_purged: bool = False
) -> Extension:
    """Move the expiry to a later time. A package that was eligible for deletion no longer is."""
    check_text("reason", reason, MAX_REASON)
    with changing(actor, package_id) as package:
        _keep(package, accept_purged)
        if package.expires_at is None:
            raise invalid("until", "would shorten the retention: this package never expires")
        if until <= (earliest := max(package.expires_at, timezone.now())):
            raise invalid("until", f"must be later than {earliest.isoformat()}, since an extension only lengthens")
        extension = Extension.objects.create(
            user_id=actor.user_id,
            package_id=package.id,
            previous_expires_at=package.expires_at,
            expires_at=until,
            reason=reason,
            extended_by=actor.name,
        )
        package.expires_at = until
        append(
            actor,
            EventType.PACKAGE_RETENTION_EXTENDED,
            package.id,
            extension_id=extension.id,
            previous_expires_at=extension.previous_expires_at,
            expires_at=until,
            extended_at=extension.extended_at,
            reason_digest=digest_of(reason),
        )
    return extension


def place_hold(*, actor: Actor, package_id: UUID, reason: str, accept_purged: bool = False) -> Hold:
    """On return, none of the package's sources is purged, and none can be until every hold is released.

    With `accept_purged`, that is so of those that were left.
    """
    check_text("reason", reason, MAX_REASON)
    with changing(actor, package_id) as package:
        _keep(package, accept_purged)
        hold = Hold.objects.create(user_id=actor.user_id, package_id=package.id, reason=reason, placed_by=actor.name)
        package.active_holds += 1
        append(
            actor,
            EventType.HOLD_PLACED,
            hold.id,
            package_id=package.id,
            placed_at=hold.placed_at,
            reason_digest=digest_of(reason),
        )
    return hold


def release_hold(*, actor: Actor, package_id: UUID, hold_id: UUID, reason: str) -> Hold:
    """A second release changes nothing, and the first one's reason stays."""
    check_text("reason", reason, MAX_REASON)
    with changing(actor, package_id) as package:
        hold = Hold.objects.filter(id=hold_id, package_id=package.id).first()
        if hold is None:
            raise not_found("hold")
        if hold.released_at is None:
            hold.released_at, hold.released_by, hold.release_reason = timezone.now(), actor.name, reason
            hold.save(update_fields=["released_at", "released_by", "release_reason"])
            package.active_holds -= 1
            append(
                actor,
                EventType.HOLD_RELEASED,
                hold.id,
                package_id=package.id,
                released_at=hold.released_at,
                reason_digest=digest_of(reason),
            )
    return hold


def list_holds(*, actor: Actor, package_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[Hold]:
    """Oldest first, the released ones too."""
    with tenant_transaction(actor):
        get_package(actor=actor, package_id=package_id)
        return paginate(Hold.objects.filter(package_id=package_id), page, "id")


def list_extensions(*, actor: Actor, package_id: UUID, page: PageRequest = FIRST_PAGE) -> Page[Extension]:
    """Oldest first."""
    with tenant_transaction(actor):
        get_package(actor=actor, package_id=package_id)
        return paginate(Extension.objects.filter(package_id=package_id), page, "id")


def _keep(package: Package, accept_purged: bool) -> None:
    require_not_deleted(package)
    if not accept_purged:
        require_unpurged(package, "Send `accept_purged: true` to keep the rest.")
    if package.status == PackageStatus.DELETION_ELIGIBLE:
        package.status, package.eligible_at = PackageStatus.FINALIZED, None
