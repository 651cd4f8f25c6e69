"""Dates, times, durations and time zones in a calendar."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, cached_property
from typing import cast
from zoneinfo import ZoneInfo, available_timezones

from icalendar import Timezone
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from interpretation.extractors.components import components
from interpretation.readers.content_lines import ContentReading, Property

# The standard's compact form, and the ISO 8601 forms that programs write instead.
MOMENT = re.compile(
    r"(?P<year>[0-9]{4})-?(?P<month>[0-9]{2})-?(?P<day>[0-9]{2})"
    r"(?:[T ]?(?P<hour>[0-9]{2}):?(?P<minute>[0-9]{2})(?::?(?P<second>[0-9]{2})(?:\.[0-9]+)?)?|T)?"
    r"(?P<offset>Z{1,2}|[+-][0-9]{2}(?::?[0-9]{2})?)?",
    re.IGNORECASE,
)
DURATION = re.compile(r"\+?P(?:(\d+)W)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", re.IGNORECASE)
FIXED_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([0-9]{1,2})(?::?([0-9]{2}))?")
CALENDAR_ZONE = re.compile(r"^X-WR-TIMEZONE[^:\r\n]*:(.*)", re.MULTILINE)
# Offsets change a few times a year. A rule that repeats more often could take hours to follow.
FREQUENT_RULE = re.compile(r"FREQ=(?!YEARLY)", re.IGNORECASE)


class Zones:
    """The time zones of one file. A well-known name outranks the file's own definition, which is often partial."""

    def __init__(self, reading: ContentReading) -> None:
        self.reading = reading
        self.resolved: dict[str, tzinfo | None] = {}
        declared = CALENDAR_ZONE.search(reading.source)
        self.default_name = declared[1].strip() if declared else ""

    def of(self, line: Property) -> tzinfo | None:
        name = line.parameters.get("TZID") or self.default_name
        if name and name not in self.resolved:
            self.resolved[name] = _known_zone(name) or self._defined_zone(name) or _fixed_zone(name)
        return self.resolved.get(name)

    @staticmethod
    def lacks_zone(line: Property, moment: date) -> bool:
        return bool(line.parameters.get("TZID")) and isinstance(moment, datetime) and moment.tzinfo is None

    @cached_property
    def _definitions(self) -> dict[str, str]:
        return {
            name.text().strip('"'): "BEGIN:" + self.reading.source[zone.start : zone.end]
            for zone in components(self.reading, ("VTIMEZONE",))
            if zone.end and (name := zone.first("TZID"))
        }

    def _defined_zone(self, name: str) -> tzinfo | None:
        definition = self._definitions.get(name)
        if definition is None or FREQUENT_RULE.search(definition):
            return None
        try:
            parsed = cast(Timezone, Timezone.from_ical(re.sub(r"[\r\n]+", "\r\n", definition)))
            zone: tzinfo = parsed.to_tz(lookup_tzid=False)
            datetime(2000, 1, 1, tzinfo=zone).utcoffset()
        except Exception:  # The library has no one error for a broken definition.
            return None
        return zone


def read_time(line: Property, zones: Zones) -> date | None:
    """A date, or a datetime that has a zone if the file gives one. None when the value is neither."""
    match = MOMENT.fullmatch(line.raw)
    if match is None:
        return None
    with suppress(ValueError, OverflowError):
        day = date(int(match["year"]), int(match["month"]), int(match["day"]))
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
        at_midnight = not (hour or minute or second)
        if match["hour"] is None or (at_midnight and line.parameters.get("VALUE", "").upper() == "DATE"):
            return day
        if (hour, minute, second) == (24, 0, 0):
            day, hour = day + timedelta(days=1), 0
        offset = match["offset"]
        zone = zones.of(line) if not offset else UTC if offset[0] in "Zz" else _fixed_zone(offset)
        if offset and zone is None:
            return None
        # The 60th second is a leap second.
        return datetime.combine(day, time(hour, minute, 59 if second == 60 else second), zone)
    return None


def add_duration(start: date, text: str) -> date | None:
    """Days follow the clock on the wall across a change of offset, and hours are exact."""
    match = DURATION.fullmatch(text)
    if match is None:
        return None
    with suppress(ValueError, OverflowError):
        weeks, days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        end = start + timedelta(weeks=weeks, days=days)
        exact = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if isinstance(end, datetime) and end.tzinfo:
            return (end.astimezone(UTC) + exact).astimezone(end.tzinfo)
        return end + exact
    return None


def in_utc(moment: date) -> date:
    with suppress(OverflowError):
        if isinstance(moment, datetime) and moment.tzinfo:
            return moment.astimezone(UTC)
    return moment


@cache
def _zone_names() -> dict[str, str]:
    names = {name: name for name in available_timezones()} | WINDOWS_TO_OLSON
    return {name.lower(): key for name, key in names.items()}


def _known_zone(name: str) -> tzinfo | None:
    """An IANA or Windows name, which may come after a program's own prefix, as in /example.org/2020/Europe/Rome."""
    steps = name.lower().split("/")
    keys = (_zone_names().get("/".join(steps[index:])) for index in range(len(steps)))
    with suppress(KeyError):
        return next((ZoneInfo(key) for key in keys if key), None)
    return None


def _fixed_zone(name: str) -> tzinfo | None:
    match = FIXED_OFFSET.fullmatch(name)
    if match is None or int(match[2]) > 14:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)
