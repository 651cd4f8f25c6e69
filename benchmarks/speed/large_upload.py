"""One very large file."""

import hashlib
import os
from collections.abc import Iterator
from uuid import uuid4

from benchmarks.harness import PeakMemory
from benchmarks.speed.bench import MIB, Bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.load import in_turns, seconds_of

SIZE_MIB = 1024


def large_upload(bench: Bench) -> Iterator[Figure]:
    client, original = bench.new_tenant(), bench.installation.data / "large"
    with original.open("wb") as file:
        file.writelines([os.urandom(MIB)] * SIZE_MIB)
        os.fsync(file.fileno())

    def chunks() -> Iterator[bytes]:
        with original.open("rb", buffering=0) as file:
            # So that no upload is a duplicate.
            yield os.urandom(16) + file.read(MIB)[16:]
            yield from iter(lambda: file.read(MIB), b"")

    def hash_and_copy() -> None:
        # Each copy stays, as each upload does. Writing into pages that were just freed is much cheaper on a VM.
        digest = hashlib.sha256()
        with original.with_name(uuid4().hex).open("wb", buffering=0) as file:
            for chunk in chunks():
                digest.update(chunk)
                file.write(chunk)
            os.fsync(file.fileno())

    def upload() -> None:
        path = "/v1/sources?file_name=large&interpret=false"
        client.call("POST", path, chunks(), content_length=str(SIZE_MIB * MIB))

    client.call("POST", "/v1/sources?file_name=small&interpret=false", os.urandom(MIB))
    with PeakMemory(bench.processes("web").copy, every=0.2) as memory:
        ours, baseline = in_turns(3, lambda: seconds_of(upload), lambda: seconds_of(hash_and_copy))
    yield Figure("a 1 GiB upload / hashing and copying it", ours, baseline, "s", at_most=2)
    yield Figure("the memory that it adds / the limit", memory.growth / MIB, 64, "MiB", at_most=1)
