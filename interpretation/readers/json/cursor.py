"""Steps through a JSON text of any size, and tells where each value stands. The `json` module does the parsing."""

import json
import math
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from interpretation.readers.limits import Limits, too_deep
from tenants.errors import Code, NeotomaError

MAX_VALUE_CHARACTERS = 32 * 1024**2
# Clients that hold numbers as doubles would change the last digits of anything longer.
MAX_EXACT_DIGITS = 15
NOT_SPACE = re.compile(r"[^ \t\r\n\ufeff\x1a\x1e\x00]")
# Not JSON, but exports put such lines before and between their rows.
# The backtick begins the Markdown fence that copied JSON may still have around it.
COMMENT_MARKS = "/#`"
LINE_END = re.compile(r"\r\n?|\n")
# A value that is cut off by the end of the buffer fails within this many characters of it, unless it is a string.
LOOKAHEAD = 64


def _integer(literal: str) -> int | str:
    return int(literal) if len(literal.lstrip("-")) <= MAX_EXACT_DIGITS else literal


def _fraction(literal: str) -> float | str:
    number = float(literal)
    if len(literal) <= MAX_EXACT_DIGITS and math.isfinite(number):
        return number
    return number if number and math.isfinite(number) and Decimal(repr(number)) == Decimal(literal) else literal


DECODER = json.JSONDecoder(strict=False, parse_int=_integer, parse_float=_fraction, parse_constant=lambda _: None)


class Malformed(Exception):
    """Its text continues the sentence "The JSON is not valid"."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"in line {line:,} ({problem[0].lower()}{problem[1:]})")
        self.problem = problem


class Item(NamedTuple):
    value: Any
    start: int
    raw: str


class Cursor:
    """Holds the part of the text that is being read, and a little more."""

    def __init__(self, text: Callable[[], Iterator[str]], limits: Limits, start: int = 0) -> None:
        self._pieces = text()
        self._limits = limits
        self._buffer = ""
        self._index = 0
        self._dropped = 0
        self._dropped_lines = 0
        while self._dropped + len(self._buffer) < start:
            self._index = len(self._buffer)
            if not self._fill():
                break
        self._index = start - self._dropped

    @property
    def position(self) -> int:
        return self._dropped + self._index

    @property
    def line(self) -> int:
        return self._dropped_lines + self._buffer.count("\n", 0, self._index) + 1

    def peek(self) -> str:
        """Move to the next character that is not white space or in a comment, and return it. Empty at the end."""
        while True:
            match = NOT_SPACE.search(self._buffer, self._index)
            self._index = match.start() if match else len(self._buffer)
            if match and match[0] in COMMENT_MARKS:
                self.skip_line()
            elif match:
                return match[0]
            elif not self._fill():
                return ""

    def peek_after_comma(self) -> str:
        """As `peek`, but passing over a comma, which some programs put between JSON Lines."""
        if self.peek() == ",":
            self._index += 1
        return self.peek()

    def value(self, depth: int = 0) -> Item:
        """The next value, which `depth` lists and objects enclose. The cursor stays before a malformed one."""
        self.peek()
        while True:
            try:
                value, end = DECODER.raw_decode(self._buffer, self._index)
            except json.JSONDecodeError as error:
                cut_off = error.msg.startswith("Unterminated") or error.pos > len(self._buffer) - LOOKAHEAD
                offset = error.pos - self._index
                if not (cut_off and self._fill()):
                    raise self._malformed(error.msg.removesuffix(" at").removesuffix(" starting"), offset) from None
            except RecursionError:
                raise too_deep("The JSON's values", self._limits) from None
            else:
                if end <= len(self._buffer) - LOOKAHEAD or not self._fill():
                    break
        item = Item(value, self.position, self._buffer[self._index : end])
        room = self._limits.nesting - depth
        if item.raw.count("{") + item.raw.count("[") > room and _depth(value) > room:
            raise too_deep("The JSON's values", self._limits)
        self._index = end
        return item

    def elements(self, depth: int = 0) -> Iterator[Item]:
        """The values of the list that starts here."""
        for _ in self._entries("[", "]"):
            yield self.value(depth + 1)

    def names(self) -> Iterator[str]:
        """The names in the object that starts here. The caller reads each one's value before asking for the next."""
        for _ in self._entries("{", "}"):
            if self.peek() != '"':
                raise self._malformed("Expecting a name in double quotes")
            key: str = self.value().value
            self._take(":")
            yield key

    def skip_line(self) -> None:
        while not (match := LINE_END.search(self._buffer, self._index)):
            self._index = len(self._buffer)
            if not self._fill():
                return
        self._index = match.end()

    def expect_end(self) -> None:
        if self.peek():
            raise self._malformed("Expecting the end of the file")

    def _entries(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        while self.peek() != closing:
            yield
            if self.peek() != closing:
                self._take(",")
        self._index += 1

    def _take(self, char: str) -> None:
        if self.peek() != char:
            raise self._malformed(f"Expecting {char!r}")
        self._index += 1

    def _fill(self) -> bool:
        piece = next(self._pieces, "")
        if not piece:
            return False
        if len(self._buffer) - self._index > MAX_VALUE_CHARACTERS:
            raise NeotomaError(
                Code.LIMIT_EXCEEDED,
                f"One JSON row is longer than the limit of {MAX_VALUE_CHARACTERS:,} characters. Export a list of rows.",
                limit="line_length",
            )
        self._dropped += self._index
        self._dropped_lines += self._buffer.count("\n", 0, self._index)
        self._buffer, self._index = self._buffer[self._index :] + piece, 0
        return True

    def _malformed(self, problem: str, offset: int = 0) -> Malformed:
        return Malformed(self.line + self._buffer.count("\n", self._index, self._index + offset), problem)


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [node for node in level if isinstance(node, dict | list)]:
        depth += 1
        level = [child for node in level for child in (node.values() if isinstance(node, dict) else node)]
    return depth
