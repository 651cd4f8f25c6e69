"""Message bodies as plain text."""

import re
from contextlib import suppress
from html.parser import HTMLParser

HIDDEN = ("title", "script", "style")
BLOCKS = ("p", "div", "br", "hr", "tr", "li", "h1", "h2", "h3", "h4", "h5", "h6", "blockquote", "pre", "table")
CELLS = ("td", "th")


class _TextCollector(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self.hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        self.hidden = tag in HIDDEN

    def handle_endtag(self, tag: str) -> None:
        self.hidden = False
        self.pieces.append("\n" if tag in BLOCKS else " " if tag in CELLS else "")

    def handle_data(self, data: str) -> None:
        if not self.hidden:
            self.pieces.append(re.sub(r"\s+", " ", data))


def html_to_text(markup: str) -> str:
    collector = _TextCollector()
    # The parser asserts on a "<![" that it does not know. What it has read by then is kept.
    with suppress(AssertionError):
        collector.feed(re.sub(r"<!\[[^<>]*>", "", markup))
        collector.close()
    lines = (" ".join(line.split()) for line in "".join(collector.pieces).split("\n"))
    return "\n".join(filter(None, lines))


def tidy_body(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", text).strip()
