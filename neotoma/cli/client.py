"""What a client command needs of Neotoma, whether that is in this process or at a URL."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from neotoma import shapes
from tenants.errors import Code, NeotomaError


class Client(Protocol):
    def ingest(self, content: Iterable[bytes], byte_size: int, options: Mapping[str, Any]) -> shapes.Ingested:
        """`options` are those of an upload over HTTP."""

    def children(self, source_id: str) -> Iterator[shapes.Source]: ...

    def latest_run(self, source_id: str) -> shapes.Run | None: ...

    def reinterpret(self, source_id: str, config: Mapping[str, Any] | None) -> shapes.Run: ...

    def wait_for_run(self, run_id: str, seconds: float) -> shapes.Run: ...

    def observations(self, run_id: str) -> Iterator[shapes.Observation]: ...


@contextmanager
def connect() -> Iterator[Client]:
    """Remote if NEOTOMA_URL and NEOTOMA_TOKEN are set. Otherwise local, as the local owner."""
    url, token = os.environ.get("NEOTOMA_URL"), os.environ.get("NEOTOMA_TOKEN")
    if bool(url) != bool(token):
        # Going on locally would put the files somewhere that the user did not mean.
        raise NeotomaError(Code.INVALID_REQUEST, "Set both NEOTOMA_URL and NEOTOMA_TOKEN, or neither.")
    if url and token:
        from neotoma.cli.remote import remote_client

        with remote_client(url, token) as remote:
            yield remote
        return

    from neotoma.runtime import running

    with running() as stack:
        from neotoma.cli.local import local_client

        with local_client(stack) as local:
            yield local
