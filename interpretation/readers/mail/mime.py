"""One MIME message to its decoded headers, its readable body and its attached files."""

import email
import mimetypes
import re
from email import errors
from email.message import Message as Entity
from email.policy import Compat32
from typing import cast

from interpretation.readers.limits import Limits, too_deep
from interpretation.readers.mail.bodies import html_to_text, tidy_body
from interpretation.readers.mail.headers import Decoder, read_date
from interpretation.readers.mail.message import Address, Message, Part, Problem
from tenants.errors import Code, NeotomaError

HEADER_BLOCK = re.compile(rb"(?:[^\r\n]+\r?\n)+")
HEADER_LINE = re.compile(rb"([\x21-\x39\x3b-\x7e]+)[ \t]*:")
MESSAGE_ID = re.compile(r"<[^<>]+>")
NESTED_MESSAGES = ("message/rfc822", "message/global", "message/news")
ATTACHED_TEXT = ("text/calendar", "text/vcard", "text/x-vcard", "text/directory", "text/csv")
# The built-in table alone, so that a name does not depend on the machine.
MIME_TYPES = mimetypes.MimeTypes()
MIME_TYPES.add_type("text/calendar", ".ics")
DEFECTS = {
    errors.NoBoundaryInMultipartDefect: "Its parts cannot be told apart, so attachments may be missing.",
    errors.StartBoundaryNotFoundDefect: "Its parts cannot be told apart, so attachments may be missing.",
    errors.CloseBoundaryNotFoundDefect: "It ends early, so its last part may be incomplete.",
}


class _Policy(Compat32):
    """Gives headers unfolded, with raw bytes as surrogates. The modern policy fails on many real headers."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        return re.sub(r"[\r\n]", "", value).strip()


class _Entity(Entity):
    """Keeps the parser out of attached messages, so that they are stored with their own bytes."""

    def get_content_type(self) -> str:
        declared = self.declared_type()
        if declared in NESTED_MESSAGES:
            return "application/octet-stream"
        # The other message types are delivery reports and the like, which are text for people to read.
        return "text/plain" if declared.startswith("message/") else declared

    def declared_type(self) -> str:
        return super().get_content_type().split()[0]

    def content(self) -> bytes:
        if encoding := self.get("content-transfer-encoding"):
            self.replace_header("content-transfer-encoding", encoding.strip(' ;"'))
        payload = self.get_payload(decode=True)
        return payload if isinstance(payload, bytes) else b""


def parse_message(data: bytes, limits: Limits) -> Message:
    """Raises `LIMIT_EXCEEDED` for parts that are nested too deep. Most other faults become the message's `problems`."""
    try:
        root = _parse(_with_mended_headers(data))
    except RecursionError:
        raise too_deep("The message's parts", limits) from None
    except (ValueError, TypeError) as error:
        raise NeotomaError(
            Code.DAMAGED_FILE, "A MIME header of the message cannot be read. Export it again."
        ) from error
    reader = _MessageReader(root, limits)
    message = reader.headers()
    message.body = tidy_body("\n\n".join(reader.read_entity(root, depth=1)))
    message.parts = reader.parts
    message.problems = list(dict.fromkeys(reader.decoder.problems))
    return message


def parse_headers(text: str, limits: Limits) -> Message:
    return _MessageReader(_parse(text.lstrip().encode(errors="replace")), limits).headers()


class _MessageReader:
    def __init__(self, root: _Entity, limits: Limits) -> None:
        self.root, self.limits = root, limits
        self.decoder = Decoder()
        self.parts: list[Part] = []
        # Raw bytes in a header are nearly always in the charset of the body.
        self.charset = next(filter(None, (self._parameter(entity, "charset") for entity in _entities(root))), None)

    def headers(self) -> Message:
        senders = self._addresses("from") or self._addresses("sender")
        date, message_id = self.decoder.words(self._header("date")), self.decoder.words(self._header("message-id"))
        bracketed = MESSAGE_ID.search(message_id)
        return Message(
            sender=senders[0] if senders else None,
            to=self._addresses("to"),
            cc=self._addresses("cc"),
            subject=self.decoder.words(self._header("subject")),
            date=date,
            sent_at=read_date(date),
            message_id=bracketed[0] if bracketed else message_id.strip("<> "),
        )

    def read_entity(self, entity: _Entity, depth: int) -> list[str]:
        """The texts of an entity. Its files are added to `parts`."""
        if depth > self.limits.nesting:
            raise too_deep("The message's parts", self.limits)
        for defect in entity.defects:
            if problem := DEFECTS.get(type(defect)):
                self.decoder.problems.append(Problem("MALFORMED_MESSAGE", f"{problem} Export it again."))
        if entity.is_multipart():
            children = _children(entity)
            if entity.get_content_subtype() != "alternative":
                return [text for child in children for text in self.read_entity(child, depth + 1)]
            children.sort(key=lambda child: child.get_content_type() != "text/plain")
            versions = [self.read_entity(child, depth + 1) for child in children]
            return next((texts for texts in versions if texts), [])
        mime_type = entity.declared_type()
        name = self._parameter(entity, "filename", "content-disposition") or self._parameter(entity, "name")
        is_text = entity.get_content_maintype() in ("text", "multipart") and mime_type not in ATTACHED_TEXT
        if name or not is_text or entity.get_content_disposition() == "attachment":
            name = self.decoder.words(self._unescaped(name))
            name = name or f"attachment-{len(self.parts) + 1}{MIME_TYPES.guess_extension(mime_type) or ''}"
            self.parts.append(Part(name, mime_type, entity.content))
            return []
        text = self.decoder.text(entity.content(), self._parameter(entity, "charset"), review=False)
        text = html_to_text(text) if mime_type == "text/html" else text
        return [text] if text.strip() else []

    def _header(self, name: str) -> str:
        return self._unescaped(self.root.get(name, ""))

    def _addresses(self, name: str) -> list[Address]:
        return self.decoder.addresses(self._unescaped(", ".join(self.root.get_all(name, []))))

    def _unescaped(self, value: str) -> str:
        """Decode the bytes that the parser passed on as surrogates, and the escapes of seven-bit Japanese."""
        if not re.search("[\x1b\udc80-\udcff]", value):
            return value
        return self.decoder.text(value.encode("utf-8", "surrogateescape"), self.charset)

    def _parameter(self, entity: _Entity, name: str, header: str = "content-type") -> str:
        try:
            value = entity.get_param(name, "", header)
        except (ValueError, TypeError):
            return ""
        if isinstance(value, str):
            return value
        # RFC 2231: a charset, a language, and the bytes as characters.
        charset, _, text = value
        return self.decoder.text(bytes(ord(character) & 0xFF for character in text.strip('"')), charset)


def _parse(data: bytes) -> _Entity:
    return cast(_Entity, email.message_from_bytes(data, _Entity, policy=_Policy()))


def _children(entity: _Entity) -> list[_Entity]:
    return [child for child in entity.get_payload() if isinstance(child, _Entity)] if entity.is_multipart() else []


def _entities(root: _Entity) -> list[_Entity]:
    """Level by level, without the recursion that a deep message would exhaust."""
    entities = [root]
    for entity in entities:
        entities += _children(entity)
    return entities


def _with_mended_headers(data: bytes) -> bytes:
    """The parser takes the first line that is no header for the body, and would lose the headers after it."""
    block = HEADER_BLOCK.match(data)
    if block is None:
        return data
    lines = block[0].splitlines(keepends=True)
    headers = [HEADER_LINE.match(line) for line in lines]
    last = max((index for index, header in enumerate(headers) if header), default=-1)
    for index, (line, header) in enumerate(zip(lines[: last + 1], headers, strict=False)):
        if header:
            lines[index] = header[1] + b":" + line[header.end() :]
        elif not line.startswith((b" ", b"\t")):
            lines[index] = b" " + line
    return b"".join(lines) + data[block.end() :]
