"""How much the server's memory grows while 1 GiB goes in and out, by each way in and for each store.

The figure is the peak of the summed memory of the web, worker and scheduler processes, sampled every 50 ms,
less that sum after one small upload and download. Exits with 1 if any reaches 64 MiB.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import httpx

from benchmarks.harness import Installation, PeakMemory, SeaweedFS, new_token

MIB = 1024**2
SIZE = 1024 * MIB
TARGET = 64 * MIB


class Content:
    """A stream that differs on each use and is never held whole."""

    def __init__(self, size: int) -> None:
        self.size, self.block, self.hash = size, os.urandom(MIB), hashlib.sha256()

    def chunks(self, size: int | None = None) -> Iterator[bytes]:
        for _ in range((size or self.size) // MIB):
            self.hash.update(self.block)
            yield self.block


def raw(api: httpx.Client, content: Content) -> httpx.Response:
    headers = {"Content-Length": str(content.size)}
    return api.post("/v1/sources?file_name=large&interpret=false", content=content.chunks(), headers=headers)


def multipart(api: httpx.Client, content: Content) -> httpx.Response:
    def body() -> Iterator[bytes]:
        yield b'--boundary-of-the-benchmark\r\nContent-Disposition: form-data; name="file"\r\n\r\n'
        yield from content.chunks()
        yield b"\r\n--boundary-of-the-benchmark--\r\n"

    headers = {"Content-Type": "multipart/form-data; boundary=boundary-of-the-benchmark"}
    return api.post("/v1/sources?interpret=false", content=body(), headers=headers)


def resumable(api: httpx.Client, content: Content) -> httpx.Response:
    upload_id = api.post("/v1/uploads", json={"byte_size": content.size, "interpret": False}).json()["upload_id"]
    part = content.size // 4
    for start in range(0, content.size, part):
        headers = {"Content-Range": f"bytes {start}-{start + part - 1}/{content.size}"}
        api.patch(f"/v1/uploads/{upload_id}", content=content.chunks(part), headers=headers).raise_for_status()
    return api.post(f"/v1/uploads/{upload_id}/complete")


def round_trip(api: httpx.Client, upload: Callable[[httpx.Client, Content], httpx.Response], size: int) -> str:
    content, downloaded = Content(size), hashlib.sha256()
    source = upload(api, content).raise_for_status().json()
    with api.stream("GET", f"/v1/sources/{source['source_id']}/content") as response:
        for chunk in response.raise_for_status().iter_raw():
            downloaded.update(chunk)
    if downloaded.digest() != content.hash.digest():
        raise SystemExit("The download differs from the upload.")
    return str(source["storage_status"])


def measure(store: str) -> Iterator[int]:
    with ExitStack() as stack:
        variables = stack.enter_context(SeaweedFS()).variables() if store == "s3" else {}
        installation = stack.enter_context(Installation(**variables))
        url = installation.serve().url
        headers = {"Authorization": f"Bearer {new_token(installation)}"}
        api = stack.enter_context(httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False))
        round_trip(api, raw, MIB)
        processes = [
            each for role in ("web", "worker", "scheduler") for each in installation.processes(f"neotoma {role}")
        ]
        idle = PeakMemory(processes.copy).before
        for upload in (raw, multipart, resumable):
            with PeakMemory(processes.copy, every=0.05) as memory:
                status = round_trip(api, upload, SIZE)
            growth = memory.peak - idle
            print(f"{store:6}{upload.__name__:10}{status:9}{growth / MIB:7.1f} MiB{growth / SIZE:10.1%}", flush=True)
            yield growth


def main() -> int:
    print(f"{'store':6}{'way':10}{'answer':9}{'growth':>11}{'of file':>10}")
    return int(max(growth for store in ("local", "s3") for growth in measure(store)) >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
