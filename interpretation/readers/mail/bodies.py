"""Message bodies as plain text."""

import re
from contextlib import suppress

from interpretation.readers.html_parsing import BLOCKS, UNSHOWN, parse_html
from tenants.errors import NeotomaError

SEPARATORS = dict.fromkeys((*BLOCKS, "br", "tr"), "\n") | {"td": " ", "th": " "}
HIDDEN = UNSHOWN | {"title"}


class _TextCollector:
    """Takes the parser's events. A body needs only its words, not the geometry that the page reader works out."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.hidden_depth = 0

    def start(self, tag: str, attributes: object) -> None:
        self.hidden_depth += tag in HIDDEN
        self.pieces.append(SEPARATORS.get(tag, ""))

    def end(self, tag: str) -> None:
        self.hidden_depth -= tag in HIDDEN
        self.pieces.append(SEPARATORS.get(tag, ""))

    def data(self, text: str) -> None:
        if not self.hidden_depth:
            self.pieces.append(text.replace("\n", " "))

    def close(self) -> None:
        self.pieces.append("\n")


def html_to_text(markup: str) -> str:
    collector = _TextCollector()
    # The parser recovers from any markup, and raises only when there is none.
    with suppress(NeotomaError):
        parse_html([markup], collector)
    lines = (" ".join(line.split()) for line in "".join(collector.pieces).split("\n"))
    return "\n".join(filter(None, lines))


def tidy_body(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", text).strip()
