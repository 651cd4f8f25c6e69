"""The syntax that iCalendar and vCard share: folded `NAME;PARAMETER=x:value` lines between BEGIN and END.

Parsed here rather than by a library, because evidence needs offsets, and because one bad line must cost no more
than that line.
"""

import binascii
import re
from collections.abc import Iterator
from dataclasses import dataclass

from interpretation.readers.base import InputFile, Place
from interpretation.readers.decoding import Decoded, decode, head_text
from interpretation.readers.whole_text import TextReading, trimmed_place

# Files that were joined end to end may have no line break between them.
LINE = re.compile(r"END:V[A-Z]+?(?=\ufeff?BEGIN:)|[^\r\n]+")
COMMON_INDENT = re.compile(r"[\r\n]*+([ \t]++)[^\r\n]++[\r\n]++\1")
NAME = r"(?:[\w-]+\.)*+(?P<name>[A-Za-z][\w-]*)[ \t]*"
# The colon of an offset in a zone's name should be quoted, and often is not.
ZONE_OFFSET = r"(?:UTC|GMT) ?[+-][0-9]{1,2}:[0-9]{2}(?![0-9])"
# The second form is for a quotation mark that is never closed.
PROPERTY = re.compile(rf"""{NAME}(?P<parameters>;(?:"[^"]*"|{ZONE_OFFSET}|[^":])*+|;[^:]*|):""")
PARAMETER = re.compile(r""";\s*([^=;]*)(?:=((?:"[^"]*"|[^;])*))?""")
BOUNDARY = re.compile(r"[\s\ufeff]*(?:BEGIN|END):V[A-Z]+\s*$", re.IGNORECASE)
QUOTED_PRINTABLE = re.compile(r"[^:]*QUOTED-PRINTABLE", re.IGNORECASE)
# The standards escape neither colons nor quotation marks, but widely used address books and calendars do.
ESCAPE = re.compile(r'\\([\\,;nN:"])')
COMPONENT_PART = re.compile(r"(?:^|;)((?:\\.?|[^\\;])*)", re.DOTALL)
DECLARED_CHARSET = re.compile(rb";CHARSET=\"?(?!UTF-8)([\w-]+)", re.IGNORECASE)
# Writers that fold after 75 bytes can cut a UTF-8 character in two.
FOLD_IN_CHARACTER = re.compile(rb"(?<=[\x80-\xf4])((?:\r\n?|\n)[ \t])([\x80-\xbf]{1,3})")
# Programs often write the line breaks of these as they are, without escaping or folding.
FREE_TEXT = ("DESCRIPTION", "LOCATION", "NOTE", "SUMMARY")
LONGEST_PREAMBLE = 1024
SUFFIXES = (".ics", ".ical", ".vcs", ".vcf", ".vcard")


@dataclass(frozen=True, slots=True)
class Property:
    """`name` and the keys of `parameters` are upper case. `raw` is unfolded and decoded, but still escaped."""

    name: str
    parameters: dict[str, str]
    raw: str
    place: Place
    encoding_doubt: str | None = None

    def text(self) -> str:
        return _unescaped(self.raw)

    def parts(self) -> list[str]:
        """The parts of a structured value such as a name or an address."""
        return [_unescaped(part) for part in COMPONENT_PART.findall(self.raw)]


class ContentReading(TextReading):
    def properties(self) -> Iterator[Property]:
        """Every property in order, BEGIN and END among them."""
        held: tuple[re.Match[str], list[str], int, int] | None = None
        for line, start, end in _unfolded_lines(self.source):
            if match := PROPERTY.match(line):
                if held:
                    yield self._property(*held)
                held = match, [line[match.end() :]], start, end
            elif held and held[0]["name"].upper() in FREE_TEXT:
                held[1].append(line)
                held = held[0], held[1], held[2], end
        if held:
            yield self._property(*held)

    def _property(self, head: re.Match[str], lines: list[str], start: int, end: int) -> Property:
        parameters = {key.strip().upper(): value.strip('" ') for key, value in PARAMETER.findall(head["parameters"])}
        # Folding moves the value's start, but adds no colon.
        for _ in range(head[0].count(":")):
            start = self.source.index(":", start) + 1
        raw, doubt = "\n".join(lines), None
        if decoded := _transfer_decoded(head["name"].upper(), raw, parameters):
            raw, doubt = decoded.text.replace("\r\n", "\n"), decoded.encoding.doubt
        return Property(head["name"].upper(), parameters, raw.strip(), trimmed_place(self.source, start, end), doubt)


def begins_with(file: InputFile, *components: str) -> bool:
    """Whether one of the components begins on the first line, or after a few header or comment lines.

    Under the format's own extension, any lines may come first.
    """
    if file.file_name.lower().endswith(SUFFIXES):
        preamble = r"(?:(?![\s\ufeff]*(?:BEGIN:|<))[^\r\n]*[\r\n]++)*+"
    else:
        preamble = r"(?:\s*(?:[\w-]+:(?<!BEGIN:)|#|//|```|HTTP/)[^\r\n]*)*+"
    pattern = rf"{preamble}[\s\ufeff]*BEGIN: ?(?:{'|'.join(components)})\b"
    return re.match(pattern, head_text(file)[:LONGEST_PREAMBLE], re.IGNORECASE) is not None


def read_content(file: InputFile) -> ContentReading:
    data = file.path.read_bytes()
    mended = FOLD_IN_CHARACTER.sub(rb"\2\1", data)
    if mended != data and mended.decode(errors="ignore").encode() == mended:
        data = mended
    declared = DECLARED_CHARSET.search(data)
    return ContentReading(file, *decode(data, declared[1].decode() if declared else None, file.locale))


def _unfolded_lines(source: str) -> Iterator[tuple[str, int, int]]:
    """Each logical line with its span. A file that is indented as a whole is read as if it were not."""
    pieces: list[str] = []
    start = end = 0
    indented = COMMON_INDENT.match(source)
    indent = indented[1] if indented else ""
    quoted_printable = False
    for match in LINE.finditer(source):
        line = match[0].removeprefix(indent)
        continues = bool(pieces) and not BOUNDARY.match(line)
        # An empty line after a soft break ends the value.
        if continues and quoted_printable and pieces[-1].endswith("=") and source.count("\n", end, match.start()) < 2:
            pieces[-1:] = pieces[-1][:-1], line
        elif continues and line.startswith((" ", "\t")):
            pieces.append(line[1:])
        else:
            if pieces:
                yield "".join(pieces), start, end
            pieces, start = [line.lstrip(" \t\ufeff")], match.start()
            quoted_printable = QUOTED_PRINTABLE.match(line) is not None
        end = match.end()
    if pieces:
        yield "".join(pieces), start, end


def _transfer_decoded(name: str, raw: str, parameters: dict[str, str]) -> Decoded | None:
    """Version 2.1 may give the encoding as a bare parameter."""
    encoding = parameters.get("ENCODING", "").upper()
    if encoding == "QUOTED-PRINTABLE" or "QUOTED-PRINTABLE" in parameters:
        return decode(binascii.a2b_qp(raw.encode(errors="replace")), parameters.get("CHARSET"))
    if encoding in ("B", "BASE64") and name in (*FREE_TEXT, "FN", "N", "ORG", "TITLE", "ADR"):
        try:
            return decode(binascii.a2b_base64(raw + "=="), parameters.get("CHARSET"))
        except ValueError:
            return None
    return None


def _unescaped(raw: str) -> str:
    return ESCAPE.sub(lambda match: "\n" if match[1] in "nN" else match[1], raw).strip()
