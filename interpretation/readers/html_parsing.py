"""HTML as a stream of events, for pages, mail bodies and the tables that are saved as workbooks."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from tenants.errors import Code, NeotomaError

UNSHOWN = frozenset({"script", "style", "template", "svg", "iframe", "object", "select", "ix:header"})
BLOCKS = frozenset(
    {"address", "article", "aside", "blockquote", "body", "caption", "center", "dd", "div", "dl", "dt", "fieldset"}
    | {"figcaption", "figure", "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6", "header", "hr", "legend", "li"}
    | {"main", "nav", "ol", "p", "pre", "section", "summary", "ul"}
)


class Target(Protocol):
    """Its events come balanced however the markup is written, though an element may end later than in a browser."""

    def start(self, tag: str, attributes: Mapping[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def data(self, text: str) -> None: ...

    def close(self) -> None: ...


def parse_html(pieces: Iterable[str], target: Target) -> None:
    """Nothing is fetched. No tree is built, because the library ends one in silence where it gets too deep."""
    from lxml import etree

    parser = etree.HTMLParser(target=target, no_network=True, huge_tree=True, encoding="utf-8")  # type: ignore[arg-type]
    try:
        for piece in pieces:
            parser.feed(piece.replace("\0", "").encode(errors="replace"))
        parser.close()
    except etree.LxmlError as error:
        raise NeotomaError(Code.DAMAGED_FILE, f"The HTML cannot be read ({error}). Save the page again.") from error
