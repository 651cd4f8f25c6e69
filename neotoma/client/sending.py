"""Getting a file to the server: not at all if it is there already, and in pieces that can be resumed if it is large."""

import hashlib
import os
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import IO, Any, cast

from neotoma import shapes
from neotoma.client.routes import MAX_QUERY_BYTES, Routes, as_json, query_string
from tenants.errors import Code, NeotomaError
from tenants.storable import clean_text

PIECE_BYTES = 8 * 1024 * 1024

Progress = Callable[[int, int], None]


class Content:
    """The bytes to send. Refuses to go on with a file that is being written, which would arrive as a mixture."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.name = name
        self._stream = stream
        self._stamp = self._current_stamp()
        self.size = stream.seek(0, os.SEEK_END)
        digest = hashlib.sha256()
        for start in range(0, self.size, PIECE_BYTES):
            digest.update(self.piece(start))
        self.digest = digest.hexdigest()

    def piece(self, start: int) -> bytes:
        self._stream.seek(start)
        piece = self._stream.read(PIECE_BYTES)
        if self._current_stamp() != self._stamp or len(piece) != min(PIECE_BYTES, self.size - start):
            raise NeotomaError(Code.INVALID_REQUEST, "The file changed while it was being read. Send it again.")
        return piece

    def _current_stamp(self) -> tuple[int, int] | None:
        if isinstance(self._stream, BytesIO):
            return None
        found = os.fstat(self._stream.fileno())
        return found.st_size, found.st_mtime_ns


@contextmanager
def opened(file: str | os.PathLike[str] | bytes) -> Iterator[Content]:
    if isinstance(file, bytes):
        yield Content(BytesIO(file), "")
        return
    path = Path(file)
    try:
        try:
            mode = path.stat().st_mode
        except ValueError:
            raise NeotomaError(Code.INVALID_REQUEST, "The path has characters that no path can have.") from None
        # Opening a pipe would wait for a writer, and a device may never end.
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            raise NeotomaError(Code.INVALID_REQUEST, "It is not a regular file.")
        with path.open("rb") as stream:
            yield Content(stream, clean_text(path.name))
    except OSError as error:
        raise NeotomaError(Code.INVALID_REQUEST, f"The file cannot be read: {error.strerror or error}.") from None


def send(
    routes: Routes, content: Content, options: Mapping[str, Any], progress: Progress | None = None
) -> shapes.Ingested:
    options = {"file_name": content.name, **options}
    if content.size <= PIECE_BYTES and len(query_string(options)) <= MAX_QUERY_BYTES:
        return cast(shapes.Ingested, routes.call("POST", "/v1/sources", query=options, body=content.piece(0)))

    upload = _session(routes, content, options)
    path, offset = f"/v1/uploads/{upload['upload_id']}", upload["offset"]
    try:
        while offset < content.size:
            if progress:
                progress(offset, content.size)
            piece = content.piece(offset)
            extent = {"Content-Range": f"bytes {offset}-{offset + len(piece) - 1}/{content.size}"}
            offset = routes.call("PATCH", path, body=piece, headers=extent)["offset"]
        return cast(shapes.Ingested, routes.call("POST", f"{path}/complete"))
    except NeotomaError as error:
        # The file has changed, or the server has lost the pieces: there is nothing to come back to.
        if error.code in (Code.INVALID_REQUEST, Code.STORAGE_FAILED):
            with suppress(NeotomaError):
                routes.call("DELETE", path)
        raise


def _session(routes: Routes, content: Content, options: Mapping[str, Any]) -> shapes.Upload:
    """The key names the bytes and the options, so asking again finds the upload that was cut off."""
    body = {**options, "byte_size": content.size}
    key = hashlib.sha256(as_json([content.digest, sorted(body.items())]).encode()).hexdigest()
    generations = count()
    while True:
        headers = {"Idempotency-Key": f"upload-{key}-{next(generations)}"}
        upload_id = routes.call("POST", "/v1/uploads", body=body, headers=headers)["upload_id"]
        try:
            upload: shapes.Upload = routes.call("GET", f"/v1/uploads/{upload_id}")
        except NeotomaError as error:
            if error.code != Code.NOT_FOUND:
                raise
        else:
            # One that was completed or cancelled is spent, and the next key opens a new one.
            if upload["source_id"] is None:
                return upload
