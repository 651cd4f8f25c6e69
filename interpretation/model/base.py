"""What the model extractor takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from interpretation.extractors.base import Fact, Notice
from interpretation.readers.base import Place


@dataclass(frozen=True)
class Endpoint:
    """The operator's choice of where documents go, and how much one run may spend there."""

    model: str
    base_url: str
    api_key: str = field(repr=False)
    timeout: float = 120
    max_retries: int = 4
    chunk_characters: int = 24_000
    max_output_tokens: int = 8_000
    token_budget: int = 500_000


@dataclass(frozen=True)
class PageImage:
    """A scanned page as a JPEG. Its OCR text is `text[start:end]` of the document."""

    page: int
    start: int
    end: int
    load: Callable[[], bytes]


@dataclass(frozen=True)
class Document:
    """`place` turns a span of `text` into evidence, with its page and box where the file has them.

    `images` is empty unless the operator says that the model takes them. `rule_facts` is what the rules found.
    """

    text: str
    file_name: str
    place: Callable[[int, int], Place]
    images: Sequence[PageImage] = ()
    rule_facts: Sequence[Fact] = ()


@dataclass(frozen=True)
class Call:
    """One request that the endpoint answered, usably or not. `input_hash` is the SHA-256 of `request`.

    `manifest` is JSON under 64 KB that says which chunks were in the window, and why. It quotes no content.
    """

    step_id: str
    input_hash: str
    request: bytes
    reply: bytes
    manifest: dict[str, Any]
    input_tokens: int
    output_tokens: int


class Journal(Protocol):
    """The run's memory of its calls, which outlasts the worker."""

    def recall(self, step_id: str, input_hash: str) -> bytes | None:
        """The reply that an earlier attempt of this run got to this very request."""

    def keep(self, call: Call) -> None:
        """Call it before acting on the reply, so that nothing that was paid for is lost."""

    def tokens_used(self) -> int:
        """By all attempts of this run so far."""

    def check(self) -> None:
        """Raises if the run must stop. Call it before each request, and often during a wait."""


@dataclass(frozen=True)
class ModelReading:
    """`config` is what was really used: `model_version`, `prompt_version`, `temperature`, and any other parameter."""

    facts: list[Fact]
    notices: list[Notice]
    config: dict[str, Any]
