"""Search results."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from neotoma.shapes.common import RunWarning


class SearchHit(TypedDict):
    """An entity, with `entity_id` and `entity_type`, or a source, with `source_id`, `file_name` and `span`.

    `snippet` is plain text, and `highlights` are the spans of it that match. `span` cuts it out of the source's text.
    """

    kind: Literal["entity", "source"]
    entity_id: NotRequired[str]
    entity_type: NotRequired[str]
    source_id: NotRequired[str]
    file_name: NotRequired[str | None]
    span: NotRequired[list[int]]
    snippet: str
    highlights: list[list[int]]
    score: float


class SearchPage(TypedDict):
    """`warnings` is there when some text was not searched."""

    results: list[SearchHit]
    next: str | None
    warnings: NotRequired[list[RunWarning]]
