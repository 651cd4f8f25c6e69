"""What every extractor takes and gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO, Any, Protocol

from interpretation.readers.base import Place


@dataclass(frozen=True)
class Options:
    """What the caller asked for.

    `schema` is the JSON Schema of `entity_type`, when one was named. `locale` is a checked name such as `de_DE`.
    `added_fields` has, for each built-in type that the tenant extended, the schemas of the fields that it added.
    """

    entity_type: str | None = None
    schema: Mapping[str, Any] | None = None
    locale: str | None = None
    added_fields: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that names its cause. With `review`, the run needs review, and so does the fact that carries it.

    Name the `field` when the doubt is about one value: correcting that field then settles it.
    """

    code: str
    message: str
    field: str | None = None
    review: bool = True


@dataclass(frozen=True, slots=True)
class Fact:
    """What a file says about one entity.

    `fields` holds JSON values in the schema's forms, and leaves out what was not found. Names outside the schema
    belong in `unknown_fields`. `evidence` is keyed by field; a part of a list or object may have its own entry too,
    under a dotted key such as `line_items.0.amount`.

    `anchor` names the fact's place in the file in a way that a better reading will repeat (`document`, `Sheet1:17`,
    `card:3`), so that corrections stay attached. It is None for a thing that the file only mentions, such as an
    invoice's vendor, which is known by its own identity alone.
    """

    entity_type: str
    fields: dict[str, Any]
    evidence: dict[str, Place]
    anchor: str | None
    confidence: float = 1.0
    notices: tuple[Notice, ...] = ()
    unknown_fields: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class TableSummary:
    """One table of the file. `row_count` counts the rows that became facts."""

    sheet: str | None
    columns: tuple[str, ...]
    row_count: int


@dataclass(frozen=True)
class Attachment:
    """A file inside the file, which becomes a source of its own. `open` is called once, before the next finding.

    A fact refers to it as `{"file_name": ..., "source_id": key}` in its `attachments`, after it was yielded.
    The run puts the new source's id in place of the key.
    """

    key: str
    file_name: str
    mime_type: str | None
    open: Callable[[], IO[bytes]]


Finding = Fact | Notice | TableSummary | Attachment


class Extractor(Protocol):
    """A module in this package."""

    def extract(self, reading: Any, options: Options) -> Iterator[Finding]:
        """Yield findings in the file's order, without holding a large file's facts in memory."""
