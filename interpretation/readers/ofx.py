"""OFX and QFX, in SGML (version 1) or XML (version 2).

Banks mix the two, leave out end tags and add stray ones, so this follows the tags in order and builds no tree.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from interpretation.readers import xml
from interpretation.readers.base import InputFile, Place
from interpretation.readers.decoding import decode
from interpretation.readers.whole_text import TextReading, trimmed_place
from tenants.errors import Code, NeotomaError

HEADER = re.compile(r"\s*OFXHEADER\s*:", re.IGNORECASE)
ROOT = re.compile(r"<(?:\w+:)?OFX[\s>]", re.IGNORECASE)
# Some downloads keep the lines of the HTTP response, or a part of the OFX header, before the root.
HEADER_LINES = re.compile(r"(?:\s*(?:[\w-]+:|HTTP/)[^<\r\n]*)*+")
DECLARED_CHARSET = re.compile(r"""CHARSET:[ \t]*([\w-]+?)(?=\s|COMPRESSION)|encoding=["']([\w-]+)""")
MARKUP = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|<(?P<end>/?)(?:\w+:)?(?P<name>[A-Za-z][\w.]*)(?:\s+xmlns[^<>]*)?\s*/?>",
    re.DOTALL,
)
CDATA = re.compile(r"<!\[CDATA\[(.*?)\]\]>", re.DOTALL)
# Only references with their semicolon: "A&COPY SHOP" is a name.
REFERENCE = re.compile(r"&(?:[A-Za-z]{2,8}|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});")


class Tag(NamedTuple):
    """`name` is upper case, and starts with "/" for an end tag. `value` is the text up to the next tag."""

    name: str
    value: str
    place: Place


class OfxReading(TextReading):
    def tags(self) -> Iterator[Tag]:
        name, start = "", 0
        for match in MARKUP.finditer(self.source):
            if match["name"] is None and match[0].startswith("<!["):
                continue
            if name:
                place = trimmed_place(self.source, start, match.start())
                yield Tag(name, _value(place.quote), place)
            name, start = (match["end"] + match["name"].upper() if match["name"] else ""), match.end()
        # A value after the last tag may have been cut off, so it is not given.
        if name:
            yield Tag(name, "", Place(start, start, ""))


def accepts(file: InputFile) -> bool:
    head = xml.peek(file.head)
    body = HEADER_LINES.sub("", head, count=1)
    return bool(HEADER.match(head)) or (xml.root_name(body) or "").upper() == "OFX"


def read(file: InputFile) -> OfxReading:
    declared = DECLARED_CHARSET.search(xml.peek(file.head[:1024]))
    charset = (declared[1] or declared[2]) if declared else None
    reading = OfxReading(file, *decode(file.path.read_bytes(), charset, file.locale))
    if not ROOT.search(reading.source):
        raise NeotomaError(Code.DAMAGED_FILE, "The OFX file has a header and no content. Download it again.")
    return reading


def _value(written: str) -> str:
    # Splitting on a pattern with one group leaves the CDATA sections at the odd positions.
    pieces = CDATA.split(written)
    pieces[::2] = [REFERENCE.sub(lambda match: html.unescape(match[0]), piece) for piece in pieces[::2]]
    return " ".join("".join(pieces).split())
