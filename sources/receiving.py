"""Taking in a stream of bytes: hashed on the way to the disk, and stopped as soon as it cannot be kept."""

import hashlib
import io
import math
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

from blake3 import blake3
from django.conf import settings
from django.db.models import Max, QuerySet

from ledger.tracing import Span, working_span
from quotas.charging import storage_quota_error
from quotas.usage import get_usage
from sources import files
from sources.media_types import HEAD_BYTES
from sources.models import Source
from sources.spool import scratch_bytes, scratch_file, scratch_folder
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, release_connection, require_write, tenant_transaction
from tenants.sizes import readable_size

# So little cannot fill a disk, and is left to the exact check that comes with the charge.
UNCHECKED_BYTES = 1024 * 1024
# How far a tenant's simultaneous uploads may together pass its free storage. Some will be duplicates, which are free.
SIMULTANEOUS_SLACK_BYTES = 256 * 1024 * 1024
LOOK_AROUND_BYTES = 8 * 1024 * 1024


@dataclass(eq=False)
class Received:
    """A whole file on the spool's disk, not yet a source. `span` is that of the request that brought it."""

    path: Path
    byte_size: int
    content_hash: str
    blake3_hash: str
    head: bytes = field(repr=False)
    span: Span = field(default_factory=working_span)
    _flushed: bool = False

    def flush(self) -> None:
        """Make the bytes durable. Only the first call costs anything."""
        if not self._flushed:
            files.sync(self.path)
            self._flushed = True


class _Hashes:
    """Past the first few megabytes, a chunk is hashed on another core while the caller writes it and reads the next."""

    def __init__(self) -> None:
        self.size = 0
        self._head = b""
        self._sha256 = hashlib.sha256()
        self._blake3 = blake3()
        self._under_way: Future[None] | None = None

    def update(self, chunk: bytes) -> None:
        if self.size < HEAD_BYTES:
            self._head += chunk[: HEAD_BYTES - self.size]
        self.size += len(chunk)
        self._catch_up()
        if self.size > LOOK_AROUND_BYTES:
            self._under_way = self._thread.submit(self._add, bytes(chunk))
        else:
            self._add(chunk)

    def finish(self, path: Path) -> Received:
        check_size(self.size)
        self._catch_up()
        return Received(path, self.size, self._sha256.hexdigest(), self._blake3.hexdigest(), self._head)

    @cached_property
    def _thread(self) -> ThreadPoolExecutor:
        """It ends when this object goes."""
        return ThreadPoolExecutor(1, "hashing")

    def _add(self, chunk: bytes) -> None:
        self._sha256.update(chunk)
        self._blake3.update(chunk)

    def _catch_up(self) -> None:
        if self._under_way is not None:
            self._under_way.result()


class Receiver:
    """Receives the files of one request, which together stay within the tenant's free storage.

    A duplicate is free, and only its last byte proves it one. So a stream may run past the free storage, but only
    while the tenant has a source that it could be a copy of.
    """

    def __init__(self, actor: Actor, paths: Iterator[Path]) -> None:
        self._actor = actor
        self._paths = paths
        self._count = 0
        self._kept: dict[str, Received] = {}
        self._kept_bytes = self._unseen_bytes = 0
        self._unchecked: list[str] = []
        self._free: float | None = None

    def receive(self, chunks: Iterable[bytes], byte_size: int | None = None) -> Received:
        """With `byte_size`, a file that cannot be kept is refused before any of it is read."""
        if byte_size is not None:
            check_size(byte_size)
            if not self._fits(byte_size) and not self._has_source(byte_size=byte_size):
                raise self._over_quota()
        self._count += 1
        path = next(self._paths)
        try:
            received = self._write(chunks, path)
            if received.content_hash in self._kept:
                path.unlink()
                return self._kept[received.content_hash]
            if not self._fits(received.byte_size) and not self._has_source(content_hash=received.content_hash):
                raise self._over_quota()
            # Placing it flushes it too, but inside a transaction, which must not wait for a large file.
            if received.byte_size > UNCHECKED_BYTES:
                received.flush()
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        self._kept[received.content_hash] = received
        self._kept_bytes += received.byte_size
        self._unchecked.append(received.content_hash)
        return received

    def _write(self, chunks: Iterable[bytes], path: Path) -> Received:
        hashes = _Hashes()
        largest_copy: int | None = None
        # The file is new. Truncating it would make ext4 write it out on closing.
        with path.open("ab", buffering=io.DEFAULT_BUFFER_SIZE) as file:
            for chunk in chunks:
                hashes.update(chunk)
                if hashes.size > settings.MAX_SOURCE_BYTES:
                    check_size(hashes.size)
                if not self._fits(hashes.size):
                    largest_copy = self._largest_file() if largest_copy is None else largest_copy
                    if hashes.size > largest_copy:
                        raise self._over_quota()
                file.write(chunk)
                self._unseen_bytes += len(chunk)
                if self._unseen_bytes >= LOOK_AROUND_BYTES:
                    files.start_flushing(file, max(0, hashes.size - self._unseen_bytes))
                    self._check_other_uploads(hashes.size)
            if self._count > 1:
                files.start_flushing(file, max(0, hashes.size - self._unseen_bytes))
        return hashes.finish(path)

    def _check_other_uploads(self, arriving: int) -> None:
        """Each upload may use all the free storage, so many at once could still fill the disk."""
        self._unseen_bytes = 0
        if self._free is None or self._free == math.inf:
            return
        own = arriving + sum(kept.byte_size for kept in self._kept.values())
        if scratch_bytes(self._actor.user_id) > max(self._free, own) + SIMULTANEOUS_SLACK_BYTES:
            raise NeotomaError(
                Code.STORAGE_QUOTA_EXCEEDED,
                "Your uploads that are arriving now do not fit into the storage quota together. Send fewer at once.",
            )

    def _fits(self, size: int) -> bool:
        if self._kept_bytes + size <= UNCHECKED_BYTES:
            return True
        if self._free is None:
            with self._transaction():
                free = get_usage(actor=self._actor).free_bytes
            self._free = math.inf if free is None else free
        if self._kept_bytes + size > self._free and self._unchecked:
            with self._transaction():
                copies = _paid_for().filter(content_hash__in=self._unchecked).values_list("byte_size", flat=True)
                self._kept_bytes -= sum(copies)
            self._unchecked = []
        return self._kept_bytes + size <= self._free

    def _has_source(self, **column: object) -> bool:
        with self._transaction():
            return _paid_for().filter(**column).exists()

    def _largest_file(self) -> int:
        with self._transaction():
            stored: int = _paid_for().aggregate(size=Max("byte_size", default=0))["size"]
        return max([stored, *(kept.byte_size for kept in self._kept.values())])

    def _over_quota(self) -> NeotomaError:
        usage = get_usage(actor=self._actor)
        usage.reserved_bytes += self._kept_bytes
        return storage_quota_error(usage)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with tenant_transaction(self._actor):
            yield
        release_connection()


def _paid_for() -> QuerySet[Source]:
    """The sources of which a copy is free."""
    return Source.objects.filter(purged_at=None)


@contextmanager
def receiving(actor: Actor) -> Iterator[Receiver]:
    """What the receiver took in is gone when the block ends, unless it became a source."""
    require_write(actor)
    release_connection()
    with closing(_scratch_paths(actor)) as paths:
        yield Receiver(actor, paths)


def _scratch_paths(actor: Actor) -> Generator[Path]:
    with scratch_file(actor.user_id) as first:
        yield first
        with scratch_folder(actor.user_id) as folder:
            yield from (folder / f"received-{number}" for number in count())


def hash_file(path: Path) -> Received:
    """For a file that is in the spool already."""
    hashes = _Hashes()
    for chunk in files.read_range(path):
        hashes.update(chunk)
    return hashes.finish(path)


def check_size(byte_size: int) -> None:
    if byte_size <= 0:
        raise NeotomaError(Code.INVALID_REQUEST, "The file is empty. Send at least one byte.")
    if byte_size > settings.MAX_SOURCE_BYTES:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The file is larger than the {readable_size(settings.MAX_SOURCE_BYTES)} that one source may be.",
            limit="NEOTOMA_MAX_SOURCE_BYTES",
        )
