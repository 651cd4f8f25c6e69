"""vCard 2.1, 3 and 4."""

from interpretation.readers.base import InputFile
from interpretation.readers.content_lines import ContentReading, begins_with, read_content


def accepts(file: InputFile) -> bool:
    return begins_with(file, "VCARD")


def read(file: InputFile) -> ContentReading:
    return read_content(file)
