"""Multipart forms, with each file streamed straight into the spool."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from sources.details import usable_mime_type
from sources.receiving import Received, Receiver
from tenants.errors import Code, NeotomaError

MAX_FIELD_BYTES = 128 * 1024
MAX_FIELDS = 20


@dataclass(frozen=True)
class FilePart:
    """`content` is the reason for refusing the file, if it was refused."""

    file_name: str | None
    mime_type: str | None
    content: Received | NeotomaError


@dataclass
class Form:
    fields: dict[str, str] = field(default_factory=dict)
    files: list[FilePart] = field(default_factory=list)


def read_form(content_type: str, body: Iterable[bytes], receiver: Receiver, *, max_files: int | None) -> Form:
    """Parts may come in any order. With `max_files` it is a batch, in which a refused file does not stop the rest."""
    form = Form()
    for headers, content in _parts(content_type, body):
        disposition = parse_options_header(headers.get(b"content-disposition"))[1]
        name = disposition.get(b"name", b"").decode(errors="replace")
        if name != "file":
            _add_field(form, name, content)
            continue
        if max_files is None and form.files:
            raise _invalid("Send one `file` part here, or many to /v1/sources/batch.")
        if len(form.files) == max_files:
            raise NeotomaError(
                Code.LIMIT_EXCEEDED, f"A batch may have at most {max_files} files.", limit="NEOTOMA_MAX_BATCH_FILES"
            )
        outcome: Received | NeotomaError
        try:
            outcome = receiver.receive(content)
        except NeotomaError as refusal:
            if max_files is None:
                raise
            outcome = refusal
        mime_type = usable_mime_type(headers.get(b"content-type", b"").decode("latin-1"))
        form.files.append(FilePart(_file_name(disposition.get(b"filename", b"")), mime_type, outcome))
    if not form.files:
        raise _invalid("The form has no part named `file`.")
    return form


def _add_field(form: Form, name: str, content: Iterable[bytes]) -> None:
    if name in form.fields or len(form.fields) == MAX_FIELDS:
        raise _invalid(f"The form repeats `{name:.80}`, or has too many fields. A file's part must be named `file`.")
    value = b""
    for chunk in content:
        value += chunk
        if len(value) > MAX_FIELD_BYTES:
            raise NeotomaError(Code.LIMIT_EXCEEDED, f"`{name:.80}` is too long. A file's part must be named `file`.")
    form.fields[name] = value.decode(errors="replace")


def _file_name(sent: bytes) -> str | None:
    # These three are the only escapes that browsers apply.
    name = sent.decode(errors="replace").replace("%22", '"').replace("%0D", "\r").replace("%0A", "\n")
    return name or None


def _parts(content_type: str, body: Iterable[bytes]) -> Iterator[tuple[dict[bytes, bytes], Iterator[bytes]]]:
    """Each part's headers and content. Content that the caller leaves unread is skipped."""
    events = _events(content_type, body)

    def content() -> Iterator[bytes]:
        for kind, data in events:
            if kind == "part_end":
                return
            yield data

    headers: dict[bytes, bytes] = {}
    name = value = b""
    for kind, data in events:
        if kind == "header_field":
            name += data
        elif kind == "header_value":
            value += data
        elif kind == "header_end":
            headers[name.lower()], name, value = value, b"", b""
        elif kind == "headers_finished":
            yield headers, content()
            headers = {}
        elif kind == "end":
            return
    # Also reached when the body's own error was taken for the refusal of one file.
    raise _malformed()


def _events(content_type: str, body: Iterable[bytes]) -> Iterator[tuple[str, bytes]]:
    """The parser calls back as it is fed. This turns that round, so that the reader sets the pace."""
    waiting: deque[tuple[str, bytes]] = deque()

    def collect(kind: str) -> Any:
        return lambda data=b"", start=0, end=0: waiting.append((kind, bytes(data[start:end])))

    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if not boundary:
        raise _invalid("Content-Type must be multipart/form-data, with a boundary.")
    kinds = ("header_field", "header_value", "header_end", "headers_finished", "part_data", "part_end", "end")
    callbacks: Any = {f"on_{kind}": collect(kind) for kind in kinds}
    try:
        parser = MultipartParser(boundary, callbacks, max_header_size=16 * 1024)
        for chunk in body:
            parser.write(chunk)
            while waiting:
                yield waiting.popleft()
    except FormParserError:
        pass
    raise _malformed()


def _malformed() -> NeotomaError:
    return _invalid("The multipart body is malformed, or ends before its closing boundary. Nothing was stored.")


def _invalid(detail: str) -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, detail)
