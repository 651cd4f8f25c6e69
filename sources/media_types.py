"""Naming a file's type from its first bytes. Nothing is parsed here, so hostile content has nothing to attack."""

import codecs
import mimetypes
import re
from collections import defaultdict
from functools import cache
from pathlib import PurePosixPath

import puremagic

HEAD_BYTES = 8192
UNKNOWN = "application/octet-stream"

_OFFICE = "application/vnd.openxmlformats-officedocument"
_ZIP_MARKS = {
    b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet": "application/vnd.oasis.opendocument.spreadsheet",
    b"mimetypeapplication/vnd.oasis.opendocument.text": "application/vnd.oasis.opendocument.text",
    b"word/document": f"{_OFFICE}.wordprocessingml.document",
    b"word/_rels": f"{_OFFICE}.wordprocessingml.document",
    b"xl/work": f"{_OFFICE}.spreadsheetml.sheet",
    b"xl/_rels": f"{_OFFICE}.spreadsheetml.sheet",
    b"ppt/slide": f"{_OFFICE}.presentationml.presentation",
}
_SIGNATURES = (
    (rb"(?s)(.{0,1024}[\r\n\xbf])?%PDF-\d", "application/pdf"),
    (rb"\x89PNG\r\n", "image/png"),
    (rb"\xff\xd8\xff", "image/jpeg"),
    (rb"II\*\x00|MM\x00\*", "image/tiff"),
    (rb"(?s)RIFF.{4}WEBP", "image/webp"),
    (rb"(?s).{4}ftyp(hei[cxms]|m[is]f1)", "image/heic"),
    (rb"\x1f\x8b\x08", "application/gzip"),
)
_TEXT_MARKS = (
    (r"(?i)BEGIN:VCALENDAR", "text/calendar"),
    (r"(?i)BEGIN:VCARD", "text/vcard"),
    (r"(?is)(<\?xml.{0,200}?)?(OFXHEADER|<OFX>)", "application/x-ofx"),
    (r"(?is)(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b", "text/html"),
    (r"(?is)(<\?xml[^>]*>\s*)?<(!doctype )?svg\b", "image/svg+xml"),
    (r"<\?xml|<[\w:]+\s[^>]*xmlns", "application/xml"),
    (r"From \S+ .*\r?\n[\w-]+: ", "application/mbox"),
    (r"(?i)(Return-Path|Received|Delivered-To|MIME-Version|Message-ID): |From: .*@.*\r?\n[\w-]+: ", "message/rfc822"),
    (r"\{.*\}\s*\n\{", "application/x-ndjson"),
    (r'\{\s*["}]|\[\s*[\[{"\]]', "application/json"),
)
# Where the bytes only say "text" or "an old Office container", a hint may say which kind.
_KINDS_OF_TEXT = ("text/", "message/", "application/json", "application/xml", "application/x-ndjson")
_KINDS_OF_OLE = ("application/vnd.ms-", "application/msword")
_BY_SUFFIX = {".md": "text/markdown", ".jsonl": "application/x-ndjson", ".msg": "application/vnd.ms-outlook"}
_CONTROLS = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_WIDE_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def detect_mime_type(head: bytes, file_name: str | None, declared: str | None) -> str:
    """The content decides. The declared type and the name only choose among what the content allows."""
    suffix = PurePosixPath(file_name or "").suffix.lower()
    hints = [hint for hint in (_BY_SUFFIX.get(suffix) or mimetypes.types_map.get(suffix), declared) if hint]
    if head.startswith(b"PK\x03\x04"):
        return next((kind for mark, kind in _ZIP_MARKS.items() if mark in head), "application/zip")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return next((hint for hint in hints if hint.startswith(_KINDS_OF_OLE)), "application/x-ole-storage")
    for signature, kind in _SIGNATURES:
        if re.match(signature, head):
            return kind
    if (text := _as_text(head)) is not None:
        marked = (kind for mark, kind in _TEXT_MARKS if re.match(mark, text))
        return next(marked, None) or next((hint for hint in hints if hint.startswith(_KINDS_OF_TEXT)), "text/plain")
    return _by_magic(head)


def _by_magic(head: bytes) -> str:
    if not any(head[start:end] in openings for (start, end), openings in _openings().items()):
        return UNKNOWN
    try:
        # Signatures of one or two bytes match too much by chance.
        matches = [match for match in puremagic.magic_string(head) if len(match.byte_match) > 2 and match.offset >= 0]
    except puremagic.PureError:
        return UNKNOWN
    return next((match.mime_type for match in matches if match.mime_type), UNKNOWN)


@cache
def _openings() -> dict[tuple[int, int], set[bytes]]:
    """How puremagic's signatures begin, by place. Trying them all is a tenth of a small upload's work."""
    openings = defaultdict(set)
    for signature in puremagic.magic_header_array:
        opening = signature.byte_match[:3]
        openings[signature.offset, signature.offset + len(opening)].add(opening)
    return openings


def _as_text(head: bytes) -> str | None:
    wide = next((encoding for mark, encoding in _WIDE_MARKS if head.startswith(mark)), None)
    if wide is None and len(head) > 8 and not any(head[1::2]):
        wide = "utf-16-le"
    text = head.decode(wide or "utf-8-sig", errors="replace")
    narrow = text.encode() if wide else head
    controls = len(narrow) - len(narrow.translate(None, _CONTROLS))
    return None if controls * 100 > len(text) else text.lstrip()
