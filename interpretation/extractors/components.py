"""Groups the properties of an iCalendar or vCard file into its events, tasks or cards."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from interpretation.extractors.draft import Draft, Found
from interpretation.readers.content_lines import ContentReading, Property
from interpretation.readers.limits import check_row_count

CALENDAR = "VCALENDAR"
STRUCTURAL = ("BEGIN", "END", "VERSION", "PRODID")
# Anything longer is a picture or a file.
LONGEST_KEPT_VALUE = 4096


@dataclass
class Component:
    """`number` counts the components of this name from 1. `properties` leaves out those of nested components."""

    name: str
    number: int
    start: int
    end: int | None = None
    properties: list[Property] = field(default_factory=list)

    def all(self, name: str) -> list[Property]:
        return [found for found in self.properties if found.name == name and found.raw]

    def first(self, name: str) -> Property | None:
        return next(iter(self.all(name)), None)

    def found(self, name: str) -> Found | None:
        first = self.first(name)
        return Found(first.text(), first.place) if first else None

    def keep_unread(self, draft: Draft) -> None:
        """One that has none of the usual properties still exists, so its others become unknown fields."""
        for found in () if draft.fields else self.properties:
            if found.raw and found.name not in STRUCTURAL and len(found.raw) <= LONGEST_KEPT_VALUE:
                draft.unknown_fields.setdefault(found.name, found.text())

    def add_doubts(self, draft: Draft) -> None:
        """Flag a missing END, and any value in the draft whose encoding had to be guessed."""
        if self.end is None:
            message = f"There is no END:{self.name} for {draft.where}, so it may be incomplete. Export the file again."
            draft.flag("FILE_TRUNCATED", message)
        used = {place.start for place in draft.evidence.values()}
        doubts = (found.encoding_doubt for found in self.properties if found.place.start in used)
        if doubt := next(filter(None, doubts), None):
            draft.flag("AMBIGUOUS_ENCODING", f"In {draft.where}: {doubt}")


def components(reading: ContentReading, names: Collection[str]) -> Iterator[Component]:
    """The components with these names. They do not nest, so one that lacks its END ends where the next begins."""
    counts: Counter[str] = Counter()
    current: Component | None = None
    nested: list[str] = []
    for line in reading.properties():
        name = line.raw.upper() if line.name in ("BEGIN", "END") else ""
        if line.name == "BEGIN" and name in names and not _awaits_agent(current):
            if current:
                yield current
            counts[name] += 1
            check_row_count(counts.total(), reading.file.limits, "entries")
            current, nested = Component(name, counts[name], line.place.start), []
        elif current is None:
            if line.name == "END" and name in names:
                # Its BEGIN was lost. It is given empty, so that it is reported and keeps its number.
                counts[name] += 1
                yield Component(name, counts[name], line.place.start, line.place.end)
        elif line.name == "BEGIN":
            nested.append(name)
            current.properties.append(line)
        elif line.name == "END" and nested and name == nested[-1]:
            nested.pop()
        elif line.name == "END" and name in (current.name, CALENDAR):
            current.end = line.place.end
            yield current
            current = None
        elif not nested:
            current.properties.append(line)
    if current:
        yield current


def _awaits_agent(card: Component | None) -> bool:
    """In vCard 2.1, the card of a person's assistant follows an empty AGENT property inside their own."""
    return bool(card and card.properties and card.properties[-1].name == "AGENT" and not card.properties[-1].raw)
