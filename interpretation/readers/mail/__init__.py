"""Mail in its wire format: one message (EML) or many (mbox)."""

import codecs
import re
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from interpretation.readers.base import InputFile
from interpretation.readers.decoding import head_text, read_text
from interpretation.readers.limits import detail_with_setting
from interpretation.readers.mail.message import MailReading, Message, Problem
from tenants.errors import NeotomaError

# Only programs write these. A letter or an invoice in plain text may well start with From, To and Date.
TRANSPORT_HEADERS = frozenset(
    ("received", "return-path", "delivered-to", "message-id", "mime-version", "content-transfer-encoding", "x-mailer")
)
VISIBLE_HEADERS = frozenset(("from", "to", "cc", "bcc", "subject", "date", "sender", "reply-to", "content-type"))
HEADER = re.compile(r"([A-Za-z][\w.$-]*)[ \t]*:")
BLANK_LINE = re.compile(r"\n\r*\n|\r\r(?!\n)")
SEPARATOR = re.compile(rb"From (?:\S*\s*$|.*\d:\d\d|.* \d{4}\s*$)")
HEADER_START = re.compile(rb"[A-Za-z][\w.$-]*:|>From ")
NESTED_MESSAGE = re.compile(rb"content-type:\s*message/", re.IGNORECASE)
ESCAPED_FROM = re.compile(rb">+From ")
# An .emlx file is a message between a line with its length and a property list.
LENGTH_LINE = re.compile(rb"([0-9]{1,12}) *\r?\n")
WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def accepts(file: InputFile) -> bool:
    # A binary attachment makes the head look like no text at all.
    head = (head_text(file) or file.head.decode("latin-1")).lstrip()
    lines = [line for line in re.split(r"[\r\n]+", BLANK_LINE.split(head, 1)[0]) if line and line[0] not in " \t"]
    in_mailbox = bool(lines) and SEPARATOR.match(lines[0].encode(errors="replace")) is not None
    if in_mailbox or (lines and lines[0].strip().isdecimal()):
        lines = lines[1:]
    headers = [HEADER.match(line) for line in lines]
    if not any(headers[:2]) or lines[0].upper().startswith("BEGIN:"):
        return False
    names = {header[1].lower() for header in headers if header}
    visible, transport = names & VISIBLE_HEADERS, names & TRANSPORT_HEADERS
    if in_mailbox or file.file_name.lower().endswith((".eml", ".mbox")) or file.mime_type == "message/rfc822":
        return bool(visible or transport)
    if transport:
        return len(visible | transport) > 1
    has_address = any("@" in line for line in lines if line.lower().startswith(("from", "to")))
    return has_address and "subject" in names and len(visible) > 1 and all(headers)


def read(file: InputFile) -> MailReading:
    return MailReading(file, lambda: _messages(file))


def _messages(file: InputFile) -> Iterator[Message]:
    from interpretation.readers.mail.mime import parse_message

    with _open(file) as stream:
        lines = (line.removeprefix(codecs.BOM_UTF8) for line in stream)
        first_line = next((line for line in lines if line.strip()), b"").lstrip()
        if length := LENGTH_LINE.fullmatch(first_line):
            yield parse_message(stream.read()[: int(length[1])], file.limits)
        elif not SEPARATOR.match(first_line):
            yield parse_message(first_line + stream.read(), file.limits)
        else:
            for data in _split_mailbox(stream):
                try:
                    yield parse_message(data, file.limits)
                except NeotomaError as error:
                    yield Message(problems=[Problem("ROW_SKIPPED", detail_with_setting(error))])


def _open(file: InputFile) -> BinaryIO:
    """A message that an editor saved as UTF-16 is turned back into bytes that a mail parser knows."""
    if file.head.startswith(WIDE_MARKS) or b"\0" in file.head[:4]:
        return BytesIO(read_text(file).text.encode(errors="replace"))
    return file.path.open("rb")


def _split_mailbox(lines: Iterator[bytes]) -> Iterator[bytes]:
    """Not every writer escapes "From " in a body, so a separator must have a header after it.

    One that opens an attached message is part of that attachment.
    """
    message = bytearray()
    separator = b""
    nested_follows = after_blank = False
    for line in lines:
        if separator and HEADER_START.match(line):
            yield bytes(message)
            message.clear()
        else:
            message += separator
        separator = b""
        if SEPARATOR.match(line) and not nested_follows:
            separator = line
        else:
            message += line[1:] if ESCAPED_FROM.match(line) else line
        nested_follows = bool(NESTED_MESSAGE.match(line)) or (nested_follows and not after_blank)
        after_blank = not line.strip()
    yield bytes(message + separator)
