"""Word documents. Their parts are parsed as streams, so memory follows the text and not the markup."""

import re
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from xml.parsers import expat

from interpretation.readers import xml, zipped
from interpretation.readers.base import InputFile
from interpretation.readers.flow import FlowWriter, Style
from interpretation.readers.layout import Layout
from interpretation.readers.limits import Limits, too_deep
from tenants.errors import Code, NeotomaError

BODY = r"word/document\d*\.xml"
# In the order in which they appear on a page.
PARTS = (r"word/header\d*\.xml", BODY, r"word/(?:foot|end)notes\.xml", r"word/footer\d*\.xml")
PROPERTIES = "docProps/core.xml"
# A second copy of a text box for older programs, text that was moved away, and formatting that was since changed.
SKIPPED = frozenset({"Fallback", "moveFrom", "pPrChange", "rPrChange", "tcPrChange"})
ALIGNMENTS = {"center": 0.5, "right": 1.0, "end": 1.0}
CHARACTERS = {"tab": "\t", "ptab": "\t", "noBreakHyphen": "-"}
# Word translates the ids of its styles, and drops their accents.
HEADING_STYLE = re.compile(r"^(?:heading|titre|.?berschrift|kop|t.?tulo|titolo|title|titel)1?$", re.IGNORECASE)
HEADING_SIZE = 1.5
BODY_HALF_POINTS = 22


def accepts(file: InputFile) -> bool:
    return any(re.fullmatch(BODY, name) for name in zipped.member_names(file))


def read(file: InputFile) -> Layout:
    writer = FlowWriter(file.limits)
    with zipped.open_zip(file) as archive:
        names = sorted(set(archive.namelist()))
        for name in (name for pattern in PARTS for name in names if re.fullmatch(pattern, name)):
            _Part(writer, file.limits).parse(archive, name)
        title, author = _title_and_author(archive, file.limits)
    return Layout(writer.text, (writer.page(),), file.file_name, title, author, partial=writer.partial)


def _title_and_author(archive: zipfile.ZipFile, limits: Limits) -> tuple[str, str]:
    """The text is worth having without them, so a part that is missing or damaged gives none."""
    try:
        data = b"".join(zipped.member_chunks(archive, archive.getinfo(PROPERTIES)))
        properties = xml.parse(xml.decode_document(data).text, limits)
    except (KeyError, NeotomaError):
        return "", ""
    return properties.find_text("title"), properties.find_text("creator")


class _Part:
    """Turns the events of one XML part into calls on the writer."""

    def __init__(self, writer: FlowWriter, limits: Limits) -> None:
        self.writer, self.limits = writer, limits
        self.open: list[str] = []
        self.skipping = 0
        self.paragraph = self.run = Style()
        self.hidden = False

    def parse(self, archive: zipfile.ZipFile, name: str) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.characters
        parser.StartDoctypeDeclHandler = self.refuse_doctype
        try:
            for chunk in zipped.member_chunks(archive, archive.getinfo(name)):
                parser.Parse(chunk, False)
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise NeotomaError(
                Code.DAMAGED_FILE, f"The part {name!r} of the Word file is damaged ({error}). Save it again."
            ) from error

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if len(self.open) >= self.limits.nesting:
            raise too_deep("The Word file's elements", self.limits)
        name, parent = tag.rpartition(":")[2], self.open[-1] if self.open else ""
        self.open.append(name)
        self.skipping += name in SKIPPED
        if self.skipping:
            return
        value = next((value for key, value in attributes.items() if key.endswith(":val")), "")
        match name:
            case "tbl":
                self.writer.start_table()
            case "tr":
                self.writer.start_row()
            case "tc":
                self.writer.start_cell()
            case "gridSpan":
                self.writer.set_span(value)
            case "p":
                self.writer.end_line()
                self.paragraph = Style()
            case "r":
                self.run, self.hidden = self.paragraph, False
            case "br" | "cr":
                self.writer.end_line()
            case _ if name in CHARACTERS and parent == "r":
                self.writer.write(CHARACTERS[name], self.run)
            case _ if parent in ("pPr", "rPr"):
                self.format(name, value)

    def format(self, name: str, value: str) -> None:
        switched_on = value not in ("0", "false", "off")
        if name == "jc":
            self.paragraph = replace(self.paragraph, align=ALIGNMENTS.get(value, 0.0))
        elif name == "pStyle" and HEADING_STYLE.match(value):
            self.paragraph = replace(self.paragraph, size=HEADING_SIZE, bold=True)
        elif name == "sz" and re.fullmatch(r"[1-9][0-9]{0,3}", value):
            self.run = replace(self.run, size=int(value) / BODY_HALF_POINTS)
        elif name == "b":
            self.run = replace(self.run, bold=switched_on)
        elif name == "vanish":
            self.hidden = switched_on

    def end(self, tag: str) -> None:
        name = self.open.pop()
        if self.skipping:
            self.skipping -= name in SKIPPED
        elif name == "p":
            self.writer.end_line(keep_blank=True)
        elif name == "tbl":
            self.writer.end_table()

    def characters(self, text: str) -> None:
        if self.open[-1] == "t" and not self.skipping and not self.hidden:
            self.writer.write(text, self.run)

    def refuse_doctype(self, *_: object) -> None:
        raise NeotomaError(Code.DAMAGED_FILE, "The Word file declares a DTD, which is never resolved. Save it again.")
