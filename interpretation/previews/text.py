"""A window onto the text that a run read. Positions are in code points, as the spans of evidence are."""

import codecs
from contextlib import closing
from dataclasses import dataclass
from uuid import UUID

from interpretation.runs import text_of_run
from sources import artifacts
from tenants.scope import Actor, release_connection

WINDOW = 20_000


@dataclass(frozen=True)
class TextWindow:
    start: int
    text: str
    has_more: bool

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def text_window(actor: Actor, run_id: UUID, start: int) -> TextWindow:
    pointer = text_of_run(actor=actor, run_id=run_id)
    release_connection()
    position, text = 0, ""
    with closing(artifacts.stream(pointer, "text", run_id)) as chunks:
        for piece in codecs.iterdecode(chunks, "utf-8"):
            text += piece[max(start - position, 0) :]
            position += len(piece)
            if len(text) > WINDOW:
                break
    return TextWindow(min(start, position), text[:WINDOW], len(text) > WINDOW)
