"""Whether packages keep a source. The answers last only while retention is frozen."""

from uuid import UUID

from django.db.models import Exists, OuterRef, QuerySet

from sources.models import Package, PackageFile, Source
from sources.models.packages import LIVE
from tenants.errors import Code, NeotomaError


def packages_of(source_id: UUID) -> QuerySet[Package]:
    return Package.objects.filter(id__in=PackageFile.objects.filter(source_id=source_id).values("package_id"))


def sources_of(package_id: UUID) -> QuerySet[Source]:
    return Source.objects.filter(id__in=PackageFile.objects.filter(package_id=package_id).values("source_id"))


def is_kept() -> Exists:
    """A condition on sources: a live package has it."""
    in_live_package = Exists(Package.objects.filter(id=OuterRef("package_id"), status__in=LIVE))
    return Exists(PackageFile.objects.filter(in_live_package, source_id=OuterRef("id")))


def require_purgeable(source: Source) -> None:
    """It must be archived, or in a package that was marked eligible; and no live package may have it."""
    packages = packages_of(source.id)
    if keeper := packages.filter(status__in=LIVE).order_by("-active_holds", "-expires_at").first():
        raise retention_active(keeper, "has this source")
    if source.archived_at is None and not packages.filter(eligible_at__isnull=False).exists():
        raise NeotomaError(
            Code.RETENTION_ACTIVE, "The source is neither archived nor expired. Archive it first, with DELETE."
        )


def retention_active(package: Package, what: str) -> NeotomaError:
    if package.active_holds:
        why = "is under a hold. Release the hold first"
    elif package.finalized_at is None:
        why = "is still open. Remove the file from it, or delete the package"
    elif package.expires_at is None:
        why = "is kept for ever"
    else:
        why = f"is kept until {package.expires_at:%Y-%m-%d %H:%M:%S} UTC. Wait until it is `deletion_eligible`"
    return NeotomaError(Code.RETENTION_ACTIVE, f"Package {package.id} {what}: it {why}.", package_id=str(package.id))


def require_unpurged(package: Package, advice: str) -> None:
    if count := sources_of(package.id).filter(purged_at__isnull=False).count():
        raise NeotomaError(
            Code.PURGED,
            f"Sources of this package were purged: {count}. Its list of files shows which. {advice}",
            purged_sources=count,
        )
