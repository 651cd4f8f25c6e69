"""Where a reply goes: into a table, into JSON, or into a file."""

import codecs
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

import orjson

from neotoma.cli.tables import print_warnings
from neotoma.cli.terminal import console, printable
from neotoma.client.routes import MAX_PAGE, Listing
from tenants.errors import Code, NeotomaError

Reply = TypeVar("Reply")

TABLE_ROWS = 50
_OPENING = b'{"results":['
# Control characters, through which a document could steer the terminal.
_STEERING = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Outlet:
    as_json: bool
    limit: int | None
    everything: bool

    def done(self, reply: Reply, for_people: Callable[[], None] | str) -> None:
        if self.as_json:
            _write(orjson.dumps(reply) + b"\n")
        elif isinstance(for_people, str):
            say(for_people)
        else:
            for_people()

    def listed(self, items: Iterable[Reply], for_people: Callable[[list[Reply]], None], if_empty: str) -> None:
        """A page at a time, so that a list of any length needs little memory. One that was cut short says so."""
        limit = self.limit or (None if self.everything or self.as_json else TABLE_ROWS)
        rest = (
            _paged(items, min(limit + 1, MAX_PAGE) if limit else MAX_PAGE)
            if isinstance(items, Listing)
            else iter(items)
        )
        wanted, shown = islice(rest, limit), 0
        while rows := list(islice(wanted, MAX_PAGE)):
            if self.as_json:
                _write((b",\n" if shown else _OPENING) + b",\n".join(map(orjson.dumps, rows)))
            else:
                for_people(rows)
            shown += len(rows)
        more = next(rest, None) is not None
        if self.as_json:
            _write((b"" if shown else _OPENING) + b'],"more":%s}\n' % orjson.dumps(more))
        elif more:
            note("There are more. --limit N or --all prints them.")
        elif not shown:
            say(if_empty)

    def file(self, chunks: Iterable[bytes], path: Path | None, *, is_text: bool) -> None:
        """To standard output, or to a file that appears only once it is whole."""
        if path is None:
            if sys.stdout.isatty():
                if not is_text:
                    raise NeotomaError(
                        Code.INVALID_REQUEST, "This is not text. Name a file with --output, or use a pipe."
                    )
                chunks = _harmless(chunks)
            for chunk in chunks:
                _write(chunk)
            return
        # A device or a pipe is written as it is, and a link is followed: neither may be replaced.
        in_place = path.exists() and not path.is_file()
        target = path if in_place else path.resolve()
        unfinished = target if in_place else target.with_name(f".neotoma-{os.getpid()}.part")
        try:
            with unfinished.open("wb") as file:
                file.writelines(chunks)
            if not in_place:
                unfinished.replace(target)
        except OSError as error:
            raise NeotomaError(Code.INVALID_REQUEST, f"{path} cannot be written: {error.strerror or error}.") from None
        finally:
            if not in_place:
                unfinished.unlink(missing_ok=True)


def say(text: str, style: str | None = None) -> None:
    console().print(printable(text), style=style, soft_wrap=True)


def note(text: str) -> None:
    """To standard error, since it is no part of the answer."""
    console(stderr=True).print(printable(text), soft_wrap=True)


def _paged(listing: Listing[Reply], size: int) -> Iterator[Reply]:
    for number, page in enumerate(listing.pages(size)):
        print_warnings(() if number else page.get("warnings", ()), stderr=True)
        if number == 0 and not page.get("complete", True):
            note("There are too many entities to compare all. Only the newest were.")
        yield from page["results"]


def _harmless(chunks: Iterable[bytes]) -> Iterator[bytes]:
    for text in codecs.iterdecode(chunks, "utf-8", "replace"):
        yield _STEERING.sub("\ufffd", text.replace("\r", "").replace("\f", "\n")).encode()


def _write(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
