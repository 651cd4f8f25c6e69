"""Small writes: uploads, structured entities and corrections."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

from benchmarks.speed.bench import Bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.load import Client, in_turns, milliseconds, rate

ROUNDS, SECONDS = 3, 3
_numbers = count()


def upload(client: Client) -> None:
    client.call("POST", "/v1/sources?file_name=small.bin&interpret=false", os.urandom(4096))


def _upload_100(client: Client) -> None:
    head = b'--bench\r\nContent-Disposition: form-data; name="file"; filename="small.bin"\r\n\r\n'
    body = b"".join(head + os.urandom(4096) + b"\r\n" for _ in range(100)) + b"--bench--\r\n"
    reply = client.call(
        "POST", "/v1/sources/batch?interpret=false", body, content_type="multipart/form-data; boundary=bench"
    )
    assert [each.get("storage_status") for each in reply["results"]] == ["uploaded"] * 100


def _contact() -> dict[str, Any]:
    number = next(_numbers)
    properties = {"name": f"Contact {number}", "emails": [f"contact{number}@example.com"], "organization": "Example"}
    return {"entity_type": "contact", "properties": properties}


def _write(client: Client) -> Any:
    return client.post("/v1/entities", _contact())


def small_writes(bench: Bench) -> Iterator[Figure]:
    client = bench.new_tenant()
    with bench.bare_view() as bare:
        loads = [
            (bare, lambda own: own.call("POST", "/", os.urandom(4096))),
            *((client, call) for call in (upload, _upload_100, _write)),
        ]
        baseline, uploads, batches, writes = in_turns(ROUNDS, *(partial(rate, *load, SECONDS) for load in loads))
    yield Figure("4 KB uploads, 8 clients / a bare view", uploads, baseline, "/s", at_least=0.75)
    yield Figure("the same in batches of 100 / singly", 100 * batches, uploads, "/s", at_least=4)
    yield Figure("structured writes, 8 clients / the bare view", writes, baseline, "/s", at_least=0.6)


def batch_of_entities(bench: Bench) -> Iterator[Figure]:
    client = bench.new_tenant()
    batch, singles = milliseconds(
        5,
        lambda: client.post("/v1/entities/batch", {"entities": [_contact() for _ in range(1000)]}),
        lambda: [_write(client) for _ in range(60)],
    )
    yield Figure("a batch of 1,000 entities / 60 single writes", batch, singles, "ms", at_most=1)


def corrections(bench: Bench) -> Iterator[Figure]:
    client, contact = bench.new_tenant(), _contact()
    history = [contact | {"properties": contact["properties"] | {"title": f"Title {n}"}} for n in range(10_000)]
    results = client.post("/v1/entities/batch", {"entities": history})["results"]
    (much_observed,) = {each["entity_id"] for each in results}
    fresh = [_write(client)["entity_id"] for _ in range(51)]

    def correct(entity_id: str) -> None:
        client.post(f"/v1/entities/{entity_id}/corrections", {"field": "name", "value": f"Name {next(_numbers)}"})

    long, short = milliseconds(50, lambda: correct(much_observed), lambda: correct(fresh.pop()))
    yield Figure("a correction after 10,000 observations / after one", long, short, "ms", at_most=2)
