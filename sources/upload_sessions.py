"""Resumable uploads. A session reserves its full size when it opens, so that it can always be completed."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import IO, Any
from uuid import UUID

import orjson
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from ledger.events import EventType, append
from quotas.charging import release_storage, reserve_storage
from sources import files, spool
from sources.models import UploadSession
from sources.receiving import check_size
from tenants.errors import Code, NeotomaError, not_found
from tenants.scope import Actor, operator_transaction, release_connection, require_write, tenant_transaction
from tenants.storable import MAX_VALUE_BYTES


def session_path(actor: Actor, upload_id: UUID) -> Path:
    return spool.folder("sessions") / f"{actor.user_id}.{upload_id}"


def open_session(actor: Actor, byte_size: int, options: dict[str, Any]) -> UploadSession:
    """`options` are kept for whoever completes it."""
    require_write(actor)
    check_size(byte_size)
    if len(orjson.dumps(options)) > MAX_VALUE_BYTES:
        raise NeotomaError(Code.LIMIT_EXCEEDED, "The options together would take more than 64 KB.")
    with tenant_transaction(actor):
        reserve_storage(actor, byte_size)
        session = UploadSession.objects.create(
            user_id=actor.user_id, byte_size=byte_size, options=options, expires_at=_expiry()
        )
        append(actor, EventType.UPLOAD_OPENED, session.id, byte_size=byte_size)
    return session


def get_upload(*, actor: Actor, upload_id: UUID) -> UploadSession:
    with tenant_transaction(actor):
        session = UploadSession.objects.filter(id=upload_id).first()
    if session is None:
        raise not_found("upload")
    return session


def write_chunk(
    *, actor: Actor, upload_id: UUID, start: int, length: int, chunks: Iterable[bytes], byte_size: int | None = None
) -> UploadSession:
    """Add `length` bytes at `start`, all or none. Bytes before the offset are skipped, so a chunk can be resent."""
    with exclusive(actor, upload_id) as (session, file):
        if byte_size not in (None, session.byte_size) or start + length > session.byte_size:
            raise _refusal(session, f"The range does not fit the upload's size of {session.byte_size} bytes.")
        if start > session.offset:
            raise _refusal(session, f"The chunk would leave a gap. Continue from byte {session.offset}.")
        if file is None or start + length <= session.offset:
            return session

        try:
            _append(file, session, start, length, chunks)
        except BaseException:
            # Also gives back the space, if it was the disk that ran out.
            file.truncate(session.offset)
            raise
        if session.offset == 0:
            files.sync(spool.folder("sessions"))

        session.offset, session.expires_at = start + length, _expiry()
        with tenant_transaction(actor):
            if not UploadSession.objects.filter(id=upload_id).update(
                offset=session.offset, expires_at=session.expires_at
            ):
                raise not_found("upload")
    return session


def _append(file: IO[bytes], session: UploadSession, start: int, length: int, chunks: Iterable[bytes]) -> None:
    file.truncate(session.offset)
    position = start
    for chunk in chunks:
        unwritten = memoryview(chunk)[max(0, session.offset - position) :]
        position += len(chunk)
        if position > start + length:
            break
        while unwritten:
            unwritten = unwritten[file.write(unwritten) :]
    if position != start + length:
        raise _refusal(session, f"The body does not have the {length} bytes that Content-Range announces.")
    os.fsync(file.fileno())


@contextmanager
def exclusive(actor: Actor, upload_id: UUID) -> Iterator[tuple[UploadSession, IO[bytes] | None]]:
    """The session, and its file unless it is completed, for one request at a time.

    The lock is on the file, so that a slow client holds no database connection.
    """
    require_write(actor)
    session = get_upload(actor=actor, upload_id=upload_id)
    if session.source_id is not None:
        yield session, None
        return
    release_connection()
    with session_path(actor, upload_id).open("ab", buffering=0) as file:
        deadline = time.monotonic() + settings.LOCK_TIMEOUT
        while not spool.try_lock(file):
            if time.monotonic() > deadline:
                raise NeotomaError(Code.UNAVAILABLE, "Another request is still working on this upload. Try again.")
            time.sleep(0.05)
        session = get_upload(actor=actor, upload_id=upload_id)
        release_connection()
        if session.source_id is None and os.fstat(file.fileno()).st_size < session.offset:
            raise NeotomaError(Code.STORAGE_FAILED, "The bytes sent so far are not in the spool. Start a new upload.")
        yield session, (file if session.source_id is None else None)


def require_complete(session: UploadSession) -> None:
    if session.offset < session.byte_size:
        raise _refusal(
            session, f"Only {session.offset} of {session.byte_size} bytes have arrived. Send the rest first."
        )


def close_session(actor: Actor, upload_id: UUID, source_id: UUID | None) -> None:
    """Give the reservation back. A session that became a source is remembered until it expires, for retries."""
    session = UploadSession.objects.select_for_update().filter(id=upload_id).first()
    if session is None:
        raise not_found("upload")
    if session.source_id is None:
        release_storage(actor, session.byte_size)
        append(actor, EventType.UPLOAD_CLOSED, upload_id, source_id=source_id, byte_size=session.byte_size)
    transaction.on_commit(partial(files.discard, session_path(actor, upload_id)))
    if source_id is None:
        session.delete()
    else:
        session.source_id = source_id
        session.save(update_fields=["source_id"])


def cancel_upload(*, actor: Actor, upload_id: UUID) -> None:
    require_write(actor)
    get_upload(actor=actor, upload_id=upload_id)
    if not _discard(actor, upload_id):
        raise NeotomaError(Code.UNAVAILABLE, "Another request is still working on this upload. Try again.")


def expire_sessions(limit: int = 100) -> None:
    expired = UploadSession.objects.filter(expires_at__lt=timezone.now()).order_by("expires_at")
    with operator_transaction():
        found = list(expired.values_list("user_id", "id")[:limit])
    for user_id, upload_id in found:
        _discard(Actor.system(user_id), upload_id, expires_at__lt=timezone.now())


def _discard(actor: Actor, upload_id: UUID, **condition: object) -> bool:
    """False if a request has the session in hand."""
    with session_path(actor, upload_id).open("ab") as file:
        if not spool.try_lock(file):
            return False
        with tenant_transaction(actor):
            if UploadSession.objects.filter(id=upload_id, **condition).exists():
                close_session(actor, upload_id, None)
            elif not UploadSession.objects.filter(id=upload_id).exists():
                # Someone else was quicker, and opening the file has made it anew.
                files.discard(session_path(actor, upload_id))
    return True


def _expiry() -> datetime:
    return timezone.now() + timedelta(seconds=settings.UPLOAD_SESSION_TTL)


def _refusal(session: UploadSession, detail: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, detail, offset=session.offset)
