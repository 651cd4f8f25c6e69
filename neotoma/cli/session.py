"""What a client command begins with. Nothing heavy is loaded until one does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from neotoma.library import connect

if TYPE_CHECKING:
    from neotoma.cli.showing import Show
    from neotoma.client.operations import Client


@contextmanager
def session(
    as_json: bool = False, limit: int | None = None, everything: bool = False
) -> Iterator[tuple["Client", "Show"]]:
    with connect() as client:
        from neotoma.cli.showing import Show

        yield client, Show(as_json, limit, everything)
