"""Header values as real programs write them: encoded words in any charset, raw 8-bit text and loose addresses."""

import binascii
import re
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import groupby

from interpretation.readers.decoding import decode
from interpretation.readers.mail.message import Address, Problem

ENCODED_WORD = re.compile(r"=\?([^?\s*]*)(?:\*[^?\s]*)?\?([BbQq])\?([^?]*)\?=")
ENCODED_RUN = re.compile(rf"{ENCODED_WORD.pattern}(?:\s*{ENCODED_WORD.pattern})*")
# Names that mail programs use and Python does not know.
CHARSET_PREFIX = re.compile(r"^(?:x-|cs(?=iso))|-[ie]$")
CHARSET_ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "windows-949": "cp949", "unicode-1-1-utf-7": "utf-7"}
WIDE_CHARSETS = ("utf-16", "utf-16le", "utf-16be")

# Bounded, so that a header full of unclosed quotation marks does not take quadratic time.
QUOTED = r'"(?:\\.|[^"\\]){0,256}+"'
COMMENT = r"\((?:\\.|[^()\\])*+\)"
# A comma inside an encoded word, quotation marks, a comment or angle brackets separates nothing.
MAILBOX = re.compile(rf"(?:{ENCODED_WORD.pattern}|{QUOTED}|{COMMENT}|<[^<>]*>|[^,;])+")
GROUP_NAME = re.compile(r'^[^"<@:(]*:')
# Mail that never left its machine may have a user name for an address.
LOCAL_ADDRESS = re.compile(r"([\w.+-]+)(?: \((.*)\))?", re.ASCII)
# The archives of mailing lists spell out the sign.
DISGUISED_ADDRESS = re.compile(r"([\w.+-]+) at ([\w-]+(?:\.[\w-]+)+(?: \(.*\))?)")
ANGLE_ADDRESS = re.compile(r"<(?:@[^<>:]*:|mailto:)?([^<>]*)>")
BARE_ADDRESS = re.compile(rf"(?<![^\s<>(),;:])(?:{QUOTED}|[^\s<>(),;:\"@]++)@[^\s<>(),;\"]+")


class Decoder:
    """Decodes the text of one message, and keeps what it doubts."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def text(self, data: bytes, charset: str | None, *, review: bool = True) -> str:
        """Give `review=False` for text that becomes no field."""
        name = CHARSET_PREFIX.sub("", (charset or "").strip().lower())
        if name in WIDE_CHARSETS and b"\0" in data:
            return data.decode(name, "replace")
        text, encoding = decode(data, CHARSET_ALIASES.get(name, name))
        if encoding.doubt:
            message = f"The text that starts {text.strip()[:40]!r} has no correct charset, and may be misread."
            self.problems.append(Problem("AMBIGUOUS_ENCODING", message, review))
        return text

    def words(self, value: str) -> str:
        """The value with its encoded words decoded, on one line."""
        return " ".join(ENCODED_RUN.sub(self._run, value).split())

    def addresses(self, value: str) -> list[Address]:
        """A name with no address is kept, or joined to the next when a comma cut "Family, Given" in two."""
        if "@" not in value:
            # Some programs encode the whole header, addresses and all.
            value = self.words(value)
        if disguised := DISGUISED_ADDRESS.fullmatch(value):
            value = "@".join(disguised.groups())
        if local := LOCAL_ADDRESS.fullmatch(value):
            return [Address(local[2] or "", local[1])]
        found: list[Address] = []
        for mailbox in MAILBOX.finditer(value):
            # A group ends in a semicolon. Without one, a colon is part of a name.
            address = self._address((GROUP_NAME.sub("", mailbox[0]) if ";" in value else mailbox[0]).strip())
            if found and not found[-1].address and all(address):
                address = address._replace(name=f"{found.pop().name}, {address.name}")
            if any(address):
                found.append(address)
        return found

    def _address(self, mailbox: str) -> Address:
        # A name may quote an address too, so the last one counts.
        bracketed = sorted(ANGLE_ADDRESS.finditer(mailbox), key=lambda found: "@" in found[1])
        match = bracketed[-1] if bracketed else BARE_ADDRESS.search(re.sub(COMMENT, _blanked, mailbox))
        if match is None:
            return Address(self._name(mailbox), "")
        address = re.sub(COMMENT, "", match[match.lastindex or 0]).strip(" '")
        return Address(self._name(mailbox[: match.start()]) or self._name(mailbox[match.end() :]), self.words(address))

    def _name(self, written: str) -> str:
        name = written.strip(" \t<>")
        if re.fullmatch(COMMENT, name):
            name = name[1:-1]
        return self.words(re.sub(QUOTED, lambda quoted: re.sub(r"\\(.)", r"\1", quoted[0][1:-1]), name))

    def _run(self, run: re.Match[str]) -> str:
        """Neighbouring words are decoded together, because writers cut them in the middle of a character."""
        by_charset = groupby(ENCODED_WORD.findall(run[0]), key=lambda word: word[0].lower())
        return "".join(
            self.text(b"".join(_word_bytes(kind, text) for _, kind, text in words), charset)
            for charset, words in by_charset
        )


def read_date(value: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(value)
    with suppress(ValueError, OverflowError, IndexError):
        moment = parsedate_to_datetime(_in_standard_form(value))
        # "-0000" is UTC from a sender who does not tell their own zone.
        return moment.replace(tzinfo=UTC) if "-0000" in value else moment
    return None


def _in_standard_form(value: str) -> str:
    """The library reads "+01:00" as no offset and "3:05 PM" as the morning."""

    def on_24_hours(clock: re.Match[str]) -> str:
        return f"{int(clock[1]) % 12 + (12 if clock[3].upper() == 'P' else 0):02}{clock[2]}"

    value = re.sub(r"\b([0-9]{1,2})((?::[0-9]{2}){1,2}) ?([AaPp])[Mm]\b", on_24_hours, value)
    return re.sub(r"(?:GMT|UTC| )([+-][0-9]{2}):?([0-9]{2})\b", r" \1\2", value)


def _blanked(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _word_bytes(kind: str, text: str) -> bytes:
    if kind in "Qq":
        return binascii.a2b_qp(text.encode(errors="replace"), header=True)
    letters = re.sub(r"[^A-Za-z0-9+/]", "", text)
    return binascii.a2b_base64((letters[:-1] if len(letters) % 4 == 1 else letters) + "==")
