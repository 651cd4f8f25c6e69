"""Bytes to text: whether a file is text at all, which encoding it has, and its content whole or in pieces.

Decoding never fails. A byte-order mark is dropped, and line ends stay as they are.
"""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TextIO

from interpretation.readers.base import HEAD_BYTES, InputFile
from interpretation.readers.code_pages import guess_code_page

CHUNK_BYTES = 1024**2
SAMPLE_BYTES = 32 * 1024

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Programs that declare one of these write its superset.
SUPERSETS = {
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
}
# Python codecs that are no character set, and names that say nothing which the bytes do not show better.
IGNORED_DECLARATIONS = ("ascii", "utf-8", "utf-16", "utf-32", "idna", "punycode", "unicode-", "raw-", "undefined")

# Tab, line ends, form feed, the DOS end mark, escape and the ASCII separators all occur in text.
CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x7f]")
MAX_CONTROL_SHARE = 0.02
NON_ASCII_PASSAGE = re.compile(rb"[A-Za-z]{0,12}[\x80-\xff][\x40-\xff]{0,200}[^\x80-\xff]?")

# The name of an error handler. Invalid bytes in UTF-8 are mostly lines that an older Windows program added.
STRAY_BYTES = "neotoma.stray_bytes"


def _read_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _read_stray_bytes)


@dataclass(frozen=True)
class Encoding:
    """`name` is a Python codec. `guessed` is true for a legacy code page that nothing declared.

    `doubt` is set only when the text may be wrong, and is the message for an `AMBIGUOUS_ENCODING` notice.
    """

    name: str
    guessed: bool = False
    doubt: str | None = None

    @property
    def errors(self) -> str:
        return STRAY_BYTES if self.name.startswith("utf-8") else "replace"


class Decoded(NamedTuple):
    text: str
    encoding: Encoding


def is_text(head: bytes) -> bool:
    """Whether the start of a file is text in some encoding."""
    text = head.decode(_marked_or_wide(head) or "latin-1", "replace").rstrip("\x00")
    return bool(text) and len(CONTROLS.findall(text)) <= max(1, len(text) * MAX_CONTROL_SHARE)


def head_text(file: InputFile) -> str:
    """The start of the file for `accepts`, or "" when it is not text. Only its ASCII characters are certain."""
    if not is_text(file.head):
        return ""
    return file.head.decode(_marked_or_wide(file.head) or "utf-8", "replace")


def decode(data: bytes, declared: str | None = None, locale: str | None = None) -> Decoded:
    """A byte-order mark or valid UTF-8 wins over `declared`, which wins over a guess if the bytes fit it."""
    encoding = _detect(data[:HEAD_BYTES], [data], declared, locale)
    return Decoded(data.decode(encoding.name, encoding.errors), encoding)


def read_text(file: InputFile, declared: str | None = None) -> Decoded:
    return decode(file.path.read_bytes(), declared, file.locale)


def detect_encoding(file: InputFile, declared: str | None = None) -> Encoding:
    """As `decode` decides, from the whole file and in bounded memory."""
    with file.path.open("rb") as stream:
        return _detect(file.head, iter(partial(stream.read, CHUNK_BYTES), b""), declared, file.locale)


def open_text(file: InputFile, encoding: Encoding) -> TextIO:
    """Iterating over it gives lines that end in CR, LF or both."""
    return io.TextIOWrapper(file.path.open("rb"), encoding.name, errors=encoding.errors, newline="")


def stream_text(file: InputFile, encoding: Encoding) -> Iterator[str]:
    with open_text(file, encoding) as stream:
        yield from iter(partial(stream.read, CHUNK_BYTES), "")


def _marked_or_wide(head: bytes) -> str | None:
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    # Without a mark, wide encodings show in where the zero bytes of digits, spaces and line ends fall.
    head = head[: len(head) - len(head) % 4] if len(head) > 64 else head
    if len(head) < 4 or b"\x00" not in head.rstrip(b"\x00"):
        return None
    zeros = [head[offset::4].count(0) / len(head[offset::4]) for offset in range(4)]
    if zeros[3] == 1 and zeros[2] > 0.8 and zeros[0] < 0.2:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.8 and zeros[3] < 0.2:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if odd > 0.1 and even < odd / 8:
        return "utf-16-le"
    if even > 0.1 and odd < even / 8:
        return "utf-16-be"
    return None


def _detect(head: bytes, chunks: Iterable[bytes], declared: str | None, locale: str | None) -> Encoding:
    marked = _marked_or_wide(head)
    decoder = codecs.getincrementaldecoder(marked or "utf-8")("replace")
    replacement = "\ufffd".encode((marked or "utf-8").removesuffix("-sig"))
    good = bad = 0
    sample, chunk = bytearray(), b""
    for chunk in chunks:
        text = decoder.decode(chunk)
        if text.isascii():
            continue
        if marked is None or marked == "utf-8-sig":
            broken = text.count("\ufffd") - chunk.count(replacement)
            good += len(text) - len(text.encode("ascii", "ignore")) - broken
        else:
            broken = text.count("\ufffd")
        bad += max(broken, 0)
        for passage in NON_ASCII_PASSAGE.finditer(chunk) if broken and not marked else ():
            if len(sample) >= SAMPLE_BYTES:
                break
            sample += passage[0] + b"\n"
    if decoder.decode(b"", final=True):
        bad += 1
        sample += chunk[-16:]

    if not marked and not good and not bad:
        # Seven-bit encodings such as ISO-2022-JP and UTF-7 are valid UTF-8 too.
        name = _declared_codec(declared)
        return Encoding(name if name and name.startswith(("iso2022", "utf-7", "hz")) else "utf-8")
    if marked or good > 2 * bad:
        name = marked or "utf-8"
        return Encoding(name, doubt=_damage(name, bad) if bad else None)
    return _legacy(bytes(sample), _declared_codec(declared), locale)


def _damage(name: str, count: int) -> str:
    label = name.removesuffix("-sig").upper()
    return f"The file is {label}, but {count:,} of its characters are not valid in it and may be wrong. Save it again."


def _legacy(sample: bytes, declared: str | None, locale: str | None) -> Encoding:
    if declared and sample.decode(declared, "replace").count("\ufffd") <= len(sample) // 200:
        return Encoding(declared)
    guess = guess_code_page(sample, locale)
    return Encoding(guess.name, guessed=True, doubt=guess.doubt)


def _declared_codec(declared: str | None) -> str | None:
    try:
        name = codecs.lookup((declared or "").strip(" \"'")).name
        if name.startswith(IGNORED_DECLARATIONS):
            return None
        b"a".decode(name, "replace")  # Raises for codecs that give no text, such as base64.
    except (LookupError, ValueError):
        return None
    return SUPERSETS.get(name, name)
