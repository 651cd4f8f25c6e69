"""A decoded message in no particular format, and the text that stands for it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from interpretation.readers.base import InputFile, Place
from interpretation.readers.limits import check_row_count


class Address(NamedTuple):
    """Either part may be empty."""

    name: str
    address: str


class Part(NamedTuple):
    """An attached file. It is decoded only when `content` is called."""

    file_name: str
    mime_type: str | None
    content: Callable[[], bytes]


class Problem(NamedTuple):
    code: str
    message: str
    review: bool = True


@dataclass
class Message:
    """`date` is the time as it is shown in the text, and `sent_at` is None when that cannot be read."""

    sender: Address | None = None
    to: list[Address] = field(default_factory=list)
    cc: list[Address] = field(default_factory=list)
    subject: str = ""
    date: str = ""
    sent_at: datetime | None = None
    message_id: str = ""
    body: str = ""
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


class ShownMessage:
    """A message as headers and body in plain text. `places` are keyed like the evidence of an email."""

    def __init__(self, message: Message, offset: int) -> None:
        self.message = message
        self.places: dict[str, Place] = {}
        self.pieces: list[str] = []
        self.end = offset
        if message.sender:
            self._write("From: ")
            self._write_address(message.sender, "from_address", "from_name")
            self._write("\n")
        for label, addresses in (("To", message.to), ("Cc", message.cc)):
            for index, address in enumerate(addresses):
                self._write(", " if index else f"{label}: ")
                self._write_address(address, f"{label.lower()}.{index}")
            self._write("\n" if addresses else "")
        self._write_line("Date", message.date, "sent_at")
        self._write_line("Subject", message.subject, "subject")
        self._write_line("Message-ID", message.message_id, "message_id")
        for index, part in enumerate(message.parts):
            self._write_line("Attachment", part.file_name, f"attachments.{index}.file_name")
        self._write(f"\n{message.body}\n\n" if message.body else "\n")

    def _write(self, text: str, key: str | None = None) -> None:
        if key and text:
            self.places[key] = Place(self.end, self.end + len(text), text)
        self.pieces.append(text)
        self.end += len(text)

    def _write_line(self, label: str, value: str, key: str) -> None:
        if value:
            self._write(f"{label}: ")
            self._write(value, key)
            self._write("\n")

    def _write_address(self, address: Address, address_key: str, name_key: str | None = None) -> None:
        self._write(address.name, name_key)
        self._write(" <" if all(address) else "")
        self._write(address.address, address_key)
        self._write(">" if all(address) else "")


@dataclass(frozen=True)
class MailReading:
    """`messages` reads the file anew on each call, so that only one message is in memory."""

    file: InputFile
    messages: Callable[[], Iterator[Message]]

    def shown(self) -> Iterator[ShownMessage]:
        offset = 0
        for number, message in enumerate(self.messages(), 1):
            check_row_count(number, self.file.limits, "messages")
            shown = ShownMessage(message, offset)
            offset = shown.end
            yield shown

    def text(self) -> Iterator[str]:
        return ("".join(shown.pieces) for shown in self.shown())
