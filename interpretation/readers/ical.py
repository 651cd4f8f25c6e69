"""iCalendar, its forerunner vCalendar, and events or tasks that lack the calendar around them."""

from interpretation.readers.base import InputFile
from interpretation.readers.content_lines import ContentReading, begins_with, read_content


def accepts(file: InputFile) -> bool:
    return begins_with(file, "VCALENDAR", "VEVENT", "VTODO", "VTIMEZONE")


def read(file: InputFile) -> ContentReading:
    return read_content(file)
