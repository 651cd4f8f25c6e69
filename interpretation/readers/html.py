"""Web pages and HTML mail bodies, as the text that a browser would show. Nothing is fetched or run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from interpretation.readers import decoding
from interpretation.readers.base import InputFile
from interpretation.readers.flow import FlowWriter, Style
from interpretation.readers.html_parsing import BLOCKS, UNSHOWN, parse_html
from interpretation.readers.layout import Layout

PAGE_START = re.compile(r"<!doctype\s+html|<(?:html|head|body)[\s>]", re.IGNORECASE)
FRAGMENT_START = re.compile(r"<(?:div|table|p|h[1-6]|meta|title|style|center|section|main|ul|span)[\s>]", re.IGNORECASE)
PROLOGUE = re.compile(r"(?:[\s\ufeff]|<\?.*?>|<!--.*?-->)*+", re.DOTALL)
CHARSET = re.compile(r"""<(?:meta|\?xml)[^>]{0,200}?(?:charset|encoding)\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)

SIZES = {"h1": 1.55, "h2": 1.4, "h3": 1.2, "small": 0.85}
BOLD = frozenset({"b", "strong", "th", "h1", "h2", "h3", "h4", "h5", "h6"})
ALIGNMENTS = {"left": 0.0, "center": 0.5, "right": 1.0}
HIDDEN_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden")
ROW_STYLE = re.compile(r"display\s*:\s*(?:flex|table-row)")
ALIGN_STYLE = re.compile(r"text-align\s*:\s*(\w+)")
LONGEST_TITLE = 1000


def accepts(file: InputFile) -> bool:
    text = decoding.head_text(file)
    prologue = PROLOGUE.match(text)
    start = prologue.end() if prologue else 0
    name = file.file_name.lower()
    if PAGE_START.match(text, start):
        return True
    # Markdown may well begin with a tag.
    if FRAGMENT_START.match(text, start) and not name.endswith((".md", ".markdown")):
        return True
    declared = name.endswith((".html", ".htm", ".xhtml")) or file.mime_type == "text/html"
    return declared and re.search(r"</[a-z]\w*>|<br", text, re.IGNORECASE) is not None


def read(file: InputFile) -> Layout:
    declared = CHARSET.search(decoding.head_text(file))
    encoding = decoding.detect_encoding(file, declared[1] if declared else None)
    page = _Page(FlowWriter(file.limits))
    parse_html(decoding.stream_text(file, encoding), page)
    writer = page.writer
    return Layout(
        writer.text,
        (writer.page(),),
        file.file_name,
        page.title,
        page.author,
        partial=writer.partial,
        encoding_doubt=encoding.doubt,
    )


@dataclass(frozen=True)
class _Open:
    """An element that has not ended yet. The children of one that `is_row` stand side by side."""

    tag: str
    style: Style
    hidden: bool = False
    preformatted: bool = False
    is_row: bool = False


class _Page:
    """Turns the parser's events into calls on the writer."""

    def __init__(self, writer: FlowWriter) -> None:
        self.writer = writer
        self.open = [_Open("", Style())]
        self.title = self.author = ""

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        parent, css = self.open[-1], attributes.get("style", "").lower()
        hidden = parent.hidden or tag in UNSHOWN or "hidden" in attributes or bool(HIDDEN_STYLE.search(css))
        is_row = tag in BLOCKS and bool(ROW_STYLE.search(css)) and "column" not in css
        style = _styled(parent.style, tag, attributes.get("align", "").lower(), css)
        self.open.append(_Open(tag, style, hidden, parent.preformatted or tag == "pre", is_row))
        if tag == "meta" and attributes.get("name", "").lower() == "author":
            self.author = attributes.get("content", "")
        if hidden:
            return
        if parent.is_row or tag in ("td", "th"):
            self.writer.start_cell(attributes.get("colspan", ""), attributes.get("rowspan", ""))
        if tag == "table" or is_row:
            self.writer.start_table()
        elif tag == "tr":
            self.writer.start_row()
        elif tag in BLOCKS or tag == "br":
            self.writer.end_line()
        elif "float" in css:
            self.writer.write("\t", style)

    def end(self, tag: str) -> None:
        element = self.open.pop() if len(self.open) > 1 else self.open[0]
        if element.hidden:
            return
        if element.tag == "table" or element.is_row:
            self.writer.end_table()
        elif element.tag in BLOCKS:
            self.writer.end_line()

    def data(self, text: str) -> None:
        element = self.open[-1]
        if element.hidden:
            return
        if element.tag == "title":
            self.title = (self.title + text)[:LONGEST_TITLE]
        elif element.preformatted:
            for index, line in enumerate(text.split("\n")):
                if index:
                    self.writer.end_line(keep_blank=True)
                self.writer.write(line, element.style)
        else:
            self.writer.write(re.sub(r"[ \t\r\n\f]+", " ", text), element.style)

    def close(self) -> None:
        self.writer.end_line()


def _styled(inherited: Style, tag: str, align: str, css: str) -> Style:
    if declared := ALIGN_STYLE.search(css):
        align = declared[1]
    return replace(
        inherited,
        size=SIZES.get(tag, inherited.size),
        bold=inherited.bold or tag in BOLD,
        align=0.0 if tag == "table" else ALIGNMENTS.get("center" if tag == "center" else align, inherited.align),
    )
