"""A finalized package as one zip: its files, its manifest, its facts, and a checksum for each."""

import hashlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from uuid import UUID

import orjson

from interpretation.handover.facts import package_facts
from interpretation.handover.zipping import ZipEntry, stream_zip
from sources import artifacts
from sources.content import read_content
from sources.models import Package
from sources.packages.queries import all_members, get_package
from sources.packages.sealing import FORMS, manifest_pointer
from sources.retention.coverage import require_unpurged
from tenants.scope import Actor, release_connection, tenant_transaction

FILES_FOLDER = "files"


def archivable_package(*, actor: Actor, package_id: UUID) -> Package:
    """The package, if it is finalized and has all its bytes."""
    with tenant_transaction(actor):
        package = get_package(actor=actor, package_id=package_id)
        manifest_pointer(package, "cbor")
        require_unpurged(package, "Upload them again, or download the other files one by one.")
    return package


def stream_archive(*, actor: Actor, package: Package) -> Generator[bytes]:
    """No database connection is held while the caller has a chunk. Every stored byte is checked against its hash.

    The first chunk is made at once, so a store that is down is an error here. A later fault breaks the stream off.
    """
    assert package.finalized_at is not None
    release_connection()
    chunks = stream_zip(_entries(actor.reading(), package), package.finalized_at)
    first = next(chunks)

    def resume() -> Generator[bytes]:
        with closing(chunks):
            yield first
            yield from chunks

    return resume()


def _entries(actor: Actor, package: Package) -> Iterator[ZipEntry]:
    sums = {}
    for form in FORMS:
        pointer = manifest_pointer(package, form)
        sums[f"manifest.{form}"] = pointer.hash
        yield ZipEntry(f"manifest.{form}", artifacts.stream(pointer, "manifest", package.id), pointer.size_bytes)

    for file, source in all_members(actor, package.id):
        content = read_content(actor=actor, source=source)
        is_text = source.mime_type.startswith("text/") or source.mime_type.endswith(("xml", "json"))
        yield ZipEntry(f"{FILES_FOLDER}/{file.relative_path}", content, source.byte_size, compress=is_text)

    facts_hash = hashlib.sha256()

    def fact_lines() -> Iterator[bytes]:
        for fact in package_facts(actor, package.id):
            line = orjson.dumps(fact, option=orjson.OPT_APPEND_NEWLINE)
            facts_hash.update(line)
            yield line

    yield ZipEntry("facts.jsonl", fact_lines())
    sums["facts.jsonl"] = facts_hash.hexdigest()
    yield ZipEntry("SHA256SUMS", _checksums(actor, package, sums.items()))


def _checksums(actor: Actor, package: Package, others: Iterable[tuple[str, str]]) -> Iterator[bytes]:
    """No path has a backslash or a line break, so none needs `sha256sum`'s escapes."""
    for name, digest in others:
        yield f"{digest}  {name}\n".encode()
    for file, source in all_members(actor, package.id):
        yield f"{source.content_hash}  {FILES_FOLDER}/{file.relative_path}\n".encode()
