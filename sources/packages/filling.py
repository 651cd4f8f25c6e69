"""Putting sources into an open package, and taking them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from uuid import UUID

from django.db import connection
from django.utils import timezone

from ledger.events import EventType, append, digest_of
from sources.models import Package, PackageFile, Source
from sources.packages.changing import changing, require_open
from sources.packages.paths import check_path, folded, folders_of, safe_name
from sources.packages.queries import Member, get_package, with_sources
from sources.retention.coverage import retention_active
from tenants.errors import Code, NeotomaError, invalid, not_found
from tenants.scope import Actor, tenant_transaction

MAX_FILES = 100_000
# So many fit into one event's 64 KB.
FILES_PER_EVENT = 250

# "0" is the character after "/".
_FOLDERS_AMONG = """
    SELECT path FROM unnest(%s::text[]) path, LATERAL (
        SELECT FROM package_files WHERE package_id = %s AND folded_path > path || '/' AND folded_path < path || '0'
        LIMIT 1) inside"""


@dataclass(frozen=True)
class Entry:
    """Without a path, the source goes under a safe form of its own name, unless the package has it already."""

    source_id: UUID
    relative_path: str | None = None


@dataclass(frozen=True)
class Filled:
    package: Package
    added: int
    already_present: int


def add_file(*, actor: Actor, package_id: UUID, entry: Entry) -> tuple[Member, bool]:
    """The file, and whether it is new. Adding the same source under the same path again changes nothing."""
    with changing(actor, package_id) as package:
        require_open(package)
        before = package.file_count
        (member,) = with_sources(_add(actor, package, [entry], ""))
    return member, package.file_count > before


def add_files(*, actor: Actor, package_id: UUID, entries: Iterable[Entry], folder: str | None = None) -> Filled:
    """All of them, or none. `folder` goes before each path. `entries` is read within the transaction."""
    if folder is not None:
        check_path(folder := folder.removesuffix("/"), "folder")
    with changing(actor, package_id) as package:
        require_open(package)
        before, asked, waiting = package.file_count, 0, iter(entries)
        while batch := list(islice(waiting, FILES_PER_EVENT)):
            asked += len(_add(actor, package, batch, f"{folder}/" if folder else ""))
    added = package.file_count - before
    return Filled(package, added, asked - added)


def require_room(*, actor: Actor, package_id: UUID, relative_path: str | None, content_hash: str) -> None:
    """Refuse, before an upload is stored and charged, what `add_file` would refuse afterwards."""
    with tenant_transaction(actor):
        package = get_package(actor=actor, package_id=package_id)
        require_open(package)
        known = Source.objects.filter(content_hash=content_hash).values_list("id", flat=True).first()
        if known is None:
            require_within_limit(package.file_count + 1)
        if relative_path is not None:
            check_path(relative_path)
            layout = _Layout(package, [relative_path])
            if not layout.holding(relative_path, known) and not layout.is_free(relative_path):
                raise _taken(relative_path)


def remove_file(*, actor: Actor, package_id: UUID, file_id: UUID) -> Package:
    """The source itself stays. A package under a hold loses no file."""
    with changing(actor, package_id) as package:
        found = with_sources(list(PackageFile.objects.filter(id=file_id, package_id=package.id)))
        if not found:
            raise not_found("file")
        require_open(package)
        if package.active_holds:
            raise retention_active(package, "cannot lose a file")
        ((file, source),) = found
        file.delete()
        package.file_count -= 1
        package.byte_size -= source.byte_size
        append(actor, EventType.PACKAGE_FILE_REMOVED, package.id, file_id=file_id, source_id=source.id)
    return package


class _Layout:
    """As much of a package's tree as bears on some paths."""

    def __init__(self, package: Package, paths: Iterable[str]) -> None:
        keys = {folded(path) for path in paths}
        nearby = keys.union(*map(folders_of, keys))
        found = PackageFile.objects.filter(package_id=package.id, folded_path__in=nearby)
        self._files = {file.folded_path: file for file in found}
        with connection.cursor() as cursor:
            cursor.execute(_FOLDERS_AMONG, [list(keys), package.id])
            self._folders = {path for (path,) in cursor.fetchall()}

    def holding(self, path: str, source_id: UUID | None) -> PackageFile | None:
        file = self._files.get(folded(path))
        return file if file and (file.relative_path, file.source_id) == (path, source_id) else None

    def is_free(self, path: str) -> bool:
        key = folded(path)
        return key not in self._folders and self._files.keys().isdisjoint([key, *folders_of(key)])

    def take(self, file: PackageFile) -> None:
        self._files[file.folded_path] = file
        self._folders.update(folders_of(file.folded_path))


def _add(actor: Actor, package: Package, entries: Sequence[Entry], prefix: str) -> list[PackageFile]:
    """A file for each entry, whether new or not."""
    sources = Source.objects.defer("source_metadata").in_bulk({entry.source_id for entry in entries})
    choices = [_paths_for(entry, sources.get(entry.source_id), prefix) for entry in entries]
    layout = _Layout(package, (path for paths in choices for path in paths))
    present = {
        file.source_id: file for file in PackageFile.objects.filter(package_id=package.id, source_id__in=sources)
    }
    now, files, new = timezone.now(), [], []
    for entry, paths in zip(entries, choices, strict=True):
        file = layout.holding(paths[0], entry.source_id) if entry.relative_path else present.get(entry.source_id)
        if file is None:
            path = next(filter(layout.is_free, paths), None)
            if path is None:
                raise _taken(paths[0])
            file = present[entry.source_id] = PackageFile(
                user_id=actor.user_id,
                package_id=package.id,
                source_id=entry.source_id,
                relative_path=path,
                folded_path=folded(path),
                created_at=now,
            )
            layout.take(file)
            new.append(Member(file, sources[entry.source_id]))
        files.append(file)
    if new:
        _record(actor, package, new, now)
    return files


def _paths_for(entry: Entry, source: Source | None, prefix: str) -> list[str]:
    """The paths that would do, best first."""
    if source is None:
        raise not_found(f"source as {entry.source_id}")
    source.require_bytes()
    if entry.relative_path is None:
        marks = ("", f" ({source.content_hash[:8]})", f" ({source.content_hash})")
        names = [safe_name(source.file_name or source.content_hash, mark) for mark in marks]
    else:
        names = [entry.relative_path]
    for name in names:
        check_path(prefix + name)
    return [prefix + name for name in names]


def _record(actor: Actor, package: Package, new: Sequence[Member], now: datetime) -> None:
    package.file_count += len(new)
    package.byte_size += sum(source.byte_size for _, source in new)
    require_within_limit(package.file_count)
    PackageFile.objects.bulk_create(file for file, _ in new)
    listed: list[dict[str, UUID | int | str]] = [
        {
            "file_id": file.id,
            "source_id": source.id,
            "byte_size": source.byte_size,
            "path_digest": digest_of(file.relative_path),
        }
        for file, source in new
    ]
    append(actor, EventType.PACKAGE_FILE_ADDED, package.id, added_at=now, files=listed)


def require_within_limit(file_count: int) -> None:
    if file_count > MAX_FILES:
        raise NeotomaError(Code.LIMIT_EXCEEDED, f"A package may have at most {MAX_FILES:,} files. Split it.")


def _taken(path: str) -> NeotomaError:
    return invalid("relative_path", f"is taken by a file or a folder of the package, whatever its case: {path!r:.120}")
