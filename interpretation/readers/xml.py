"""Safe XML parsing that keeps each element's path and its span in the decoded text.

No entity is ever expanded and nothing outside the file is ever opened. This builds on expat rather than lxml because
only expat reports offsets.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from interpretation.readers.base import Place
from interpretation.readers.decoding import Decoded, decode
from interpretation.readers.limits import Limits, too_deep
from interpretation.readers.whole_text import trimmed_place
from tenants.errors import Code, NeotomaError

CHUNK_BYTES = 256 * 1024
BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xfe\xff"
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
PROLOG = r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+"
ROOT_TAG = re.compile(rf"{PROLOG}<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
START_TAG = re.compile(r"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")

# Exports often hold a bare "&" or a control character. Each is masked by one other character, so offsets hold.
BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
MASKED_AMPERSAND = "\ufdd0"
FORBIDDEN_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(slots=True, eq=False)
class Element:
    """`name` and the keys of `attributes` have no namespace prefix. `start` and `end` enclose the content."""

    source: str = field(repr=False)
    tag: str
    name: str
    attributes: dict[str, str]
    parent: "Element | None" = field(repr=False)
    position: int
    tag_start: int
    start: int
    end: int = 0
    text: str = ""
    children: list["Element"] = field(default_factory=list, repr=False)

    @property
    def path(self) -> str:
        """An XPath to this element alone, with the file's own prefixes."""
        return f"{self.parent.path}/{self.tag}[{self.position}]" if self.parent else f"/{self.tag}"

    def find_all(self, path: str) -> list["Element"]:
        """The descendants along a path of names such as `Party/Name`, where `*` is any name."""
        found = [self]
        for step in path.split("/"):
            found = [child for element in found for child in element.children if step in (child.name, "*")]
            if not found:
                break
        return found

    def find(self, *paths: str) -> "Element | None":
        """The first element that is not empty, trying the paths in order."""
        return next((found for path in paths for found in self.find_all(path) if found.text or found.children), None)

    def find_text(self, *paths: str) -> str:
        return next((found.text for path in paths for found in self.find_all(path) if found.text), "")

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, in the file's order."""
        yield self
        for child in self.children:
            yield from child.walk()

    def place(self) -> Place:
        """The content as it is written, without the white space around it."""
        return trimmed_place(self.source, self.start, self.end, self.path)

    def attribute_place(self, name: str) -> Place | None:
        pattern = re.compile(rf"""\s((?:[\w.-]+:)?{re.escape(name)})\s*=\s*(["'])(.*?)\2""", re.DOTALL)
        match = pattern.search(self.source, self.tag_start, self.start)
        return Place(*match.span(3), match[3], path=f"{self.path}/@{match[1]}") if match else None


def decode_document(data: bytes, locale: str | None = None) -> Decoded:
    """Valid UTF-8 outranks the declaration, which an editor that saves a file anew leaves as it was."""
    declared = DECLARED_ENCODING.match(data)
    return decode(data, declared[1].decode() if declared else None, locale)


def peek(head: bytes) -> str:
    """The markup at the start of a file in any encoding, cheaply. Only its ASCII characters are right."""
    return head.replace(b"\0", b"").lstrip(BYTE_ORDER_MARKS).decode("latin-1")


def root_name(head: str) -> str | None:
    """The root element's name without its prefix, from the start of a file. None when that is not XML."""
    match = ROOT_TAG.match(head)
    return match[1] if match else None


def hides_root(head: str) -> bool:
    """Whether the start of a file is all prolog, and ends within a comment."""
    return re.match(rf"{PROLOG}<!--", head, re.DOTALL) is not None


def parse(text: str, limits: Limits) -> Element:
    """The root element. Raises `DAMAGED_FILE` or `LIMIT_EXCEEDED`."""
    *_, root = stream(text, limits, ())
    return root


def stream(text: str, limits: Limits, names: Collection[str]) -> Iterator[Element]:
    """Yield each element with one of the names once it is complete, and the root last.

    A yielded element knows its parent, but the parent does not keep it, so a long list never sits in memory.
    """
    builder = _Builder(text, limits, names)
    for offset in range(0, len(builder.data) + 1, CHUNK_BYTES):
        builder.feed(offset)
        yield from builder.complete
        builder.complete.clear()


class _Builder:
    """Turns expat's events into elements, and its byte offsets into code points."""

    def __init__(self, text: str, limits: Limits, names: Collection[str]) -> None:
        self.text, self.limits, self.names = text, limits, names
        masked = BARE_AMPERSAND.sub(MASKED_AMPERSAND, FORBIDDEN_CHARACTER.sub(" ", text))
        # XML allows nothing before its declaration, but files often start with a blank line.
        self.data = masked.lstrip().encode()
        self.offset, self.byte_offset = len(masked) - len(masked.lstrip()), 0
        self.open: list[tuple[Element, list[str], dict[str, int]]] = []
        self.complete: list[Element] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.specified_attributes = True
        self.parser.StartElementHandler = self.start_element
        self.parser.EndElementHandler = self.end_element
        self.parser.CharacterDataHandler = lambda piece: self.open[-1][1].append(piece)
        self.parser.EntityDeclHandler = self.refuse_entity

    def feed(self, offset: int) -> None:
        end = offset + CHUNK_BYTES
        try:
            self.parser.Parse(self.data[offset:end], end > len(self.data))
        except expat.ExpatError as error:
            raise NeotomaError(Code.DAMAGED_FILE, f"The XML is damaged ({error}). Export the file again.") from error

    def here(self) -> int:
        byte_offset = self.parser.CurrentByteIndex
        self.offset += len(self.data[self.byte_offset : byte_offset].decode())
        self.byte_offset = byte_offset
        return self.offset

    def start_element(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) >= self.limits.nesting:
            raise too_deep("The XML's elements", self.limits)
        parent, position = None, 1
        if self.open:
            parent, _, counts = self.open[-1]
            position = counts[tag] = counts.get(tag, 0) + 1
        tag_start = self.here()
        written = START_TAG.match(self.text, tag_start)
        start = written.end() if written else tag_start
        values = {_local(key): _unmasked(value) for key, value in attributes.items()}
        self.open.append((Element(self.text, tag, _local(tag), values, parent, position, tag_start, start), [], {}))

    def end_element(self, tag: str) -> None:
        element, pieces, _ = self.open.pop()
        element.end = max(self.here(), element.start)
        element.text = _unmasked("".join(pieces)).strip()
        if element.parent is None or element.name in self.names:
            self.complete.append(element)
        else:
            element.parent.children.append(element)

    def refuse_entity(self, name: str, *_: object) -> None:
        raise NeotomaError(
            Code.DAMAGED_FILE, f"The XML declares the entity {name!r}, and entities are never resolved. Remove it."
        )


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _unmasked(text: str) -> str:
    return text.replace(MASKED_AMPERSAND, "&")
