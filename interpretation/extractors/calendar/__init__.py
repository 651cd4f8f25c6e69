"""One event for each VEVENT and one task for each VTODO. Recurrences are not expanded."""

from collections.abc import Iterator

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.calendar.times import Zones, add_duration, in_utc, read_time
from interpretation.extractors.components import Component, components
from interpretation.extractors.draft import Draft, Found, bare_document, encoding_notices
from interpretation.readers.content_lines import ContentReading, Property

LEFT_OUT = {"VJOURNAL": "Journal entries", "VFREEBUSY": "Free and busy times"}


def extract(reading: ContentReading, options: Options) -> Iterator[Finding]:
    yield from encoding_notices(reading.encoding)
    zones = Zones(reading)
    events_by_id: dict[tuple[str, str], tuple[str, int]] = {}
    left_out: dict[str, int] = {}
    found_any = False
    for component in components(reading, ("VEVENT", "VTODO", *LEFT_OUT)):
        if component.name in LEFT_OUT:
            left_out[component.name] = component.number
            continue
        draft = _event(component, zones) if component.name == "VEVENT" else _task(component, zones)
        component.keep_unread(draft)
        if not draft.fields and not draft.unknown_fields:
            yield Notice("ROW_SKIPPED", f"Nothing can be read in {draft.where}.")
            continue
        _drop_reused_uid(draft, component, events_by_id)
        component.add_doubts(draft)
        found_any = True
        yield draft.fact(f"{draft.entity_type}:{component.number}")
    for name, count in left_out.items():
        yield Notice("ROW_SKIPPED", f"{LEFT_OUT[name]} were left out: {count}.", review=False)
    if not found_any:
        yield bare_document(reading.file.file_name, "Calendar")


def _event(event: Component, zones: Zones) -> Draft:
    draft = Draft("event", f"event {event.number}")
    draft.set("title", event.found("SUMMARY"))
    _set_time(draft, "start", event.first("DTSTART"), zones)
    _set_end(draft, "end", event, "DTEND", zones)
    draft.set("location", event.found("LOCATION"))
    draft.set("description", event.found("DESCRIPTION"))
    draft.set("recurrence", event.found("RRULE"))
    draft.set("organizer", next(map(_person, event.all("ORGANIZER")), None))
    draft.set_list("attendees", map(_person, event.all("ATTENDEE")))
    draft.set("uid", event.found("UID"))
    if occurrence := event.first("RECURRENCE-ID"):
        # It is part of the event's identity, so one moment must have one spelling.
        moment = read_time(occurrence, zones)
        draft.set("recurrence_id", Found(in_utc(moment).isoformat() if moment else occurrence.raw, occurrence.place))
    if status := event.first("STATUS"):
        draft.set("status", Found(status.text().lower(), status.place))
    return draft


def _task(task: Component, zones: Zones) -> Draft:
    draft = Draft("task", f"task {task.number}")
    draft.set("title", task.found("SUMMARY"))
    draft.set("status", task.found("STATUS"))
    _set_end(draft, "due_date", task, "DUE", zones)
    draft.set("description", task.found("DESCRIPTION"))
    return draft


def _set_time(draft: Draft, name: str, line: Property | None, zones: Zones) -> None:
    if line is None:
        return
    moment = read_time(line, zones)
    draft.set(name, Found(moment.isoformat() if moment else None, line.place))
    if moment and zones.lacks_zone(line, moment):
        message = (
            f"In {draft.where}, the time zone {line.parameters['TZID']!r} is neither known nor defined in the file, "
            f"so the {name} has no offset. Correct the field."
        )
        draft.flag("UNKNOWN_TIME_ZONE", message, name)


def _set_end(draft: Draft, name: str, component: Component, end_property: str, zones: Zones) -> None:
    start, duration = component.first("DTSTART"), component.first("DURATION")
    if end := component.first(end_property):
        _set_time(draft, name, end, zones)
    elif start and duration and (begins := read_time(start, zones)):
        ends = add_duration(begins, duration.raw)
        draft.set(name, Found(ends.isoformat() if ends else None, duration.place))


def _person(line: Property) -> Found:
    """The address, or the name of someone who has none."""
    text = line.text()
    address = text[len("mailto:") :].strip() if text.lower().startswith("mailto:") else text
    name = line.parameters.get("EMAIL") or line.parameters.get("CN")
    return Found(name) if name and "@" not in address else Found(address, line.place)


def _drop_reused_uid(draft: Draft, event: Component, seen: dict[tuple[str, str], tuple[str, int]]) -> None:
    """Some programs give all events one UID, which would merge them. A true revision has another SEQUENCE."""
    if "uid" not in draft.fields:
        return
    sequence = event.first("SEQUENCE")
    version = sequence.raw if sequence else "0", hash((draft.fields.get("start"), draft.fields.get("title")))
    first = seen.setdefault((draft.fields["uid"], draft.fields.get("recurrence_id", "")), version)
    if first[0] == version[0] and first[1] != version[1]:
        uid = draft.fields.pop("uid")
        del draft.evidence["uid"]
        message = f"An earlier, different event has the UID {uid[:80]!r} too, so {draft.where} is kept without it."
        draft.flag("DUPLICATE_UID", message, review=False)
