"""Listing the whole store, a little at a time."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from neotoma.recovery.folder import SAFE_NAME
from sources.storage import store

# Every key of ours is a kind, a tenant, and then anything. A bucket may hold other things as well.
_OURS = re.compile(rf"{SAFE_NAME}/([0-9a-f-]{{36}})(/{SAFE_NAME})+")


@dataclass(frozen=True)
class Stored:
    key: str
    tenant: str
    size: int


def stored_objects() -> Iterator[Stored]:
    root = store().local_path("")
    for key, size in _in_bucket() if root is None else _in_folder(root, ""):
        if match := _OURS.fullmatch(key):
            yield Stored(key, match[1], size)


def _in_folder(folder: Path, prefix: str) -> Iterator[tuple[str, int]]:
    # A purge may remove anything at any moment.
    with suppress(FileNotFoundError), os.scandir(folder) as found:
        for entry in found:
            if not entry.is_dir():
                with suppress(FileNotFoundError):
                    yield prefix + entry.name, entry.stat().st_size
            elif entry.name != "lost+found":
                yield from _in_folder(folder / entry.name, f"{prefix}{entry.name}/")


def _in_bucket() -> Iterator[tuple[str, int]]:
    from sources.storage.s3 import S3Store, as_os_errors

    bucket = cast(S3Store, store())
    prefix = f"{bucket.location}/" if bucket.location else ""
    with as_os_errors():
        for page in bucket.client.get_paginator("list_objects_v2").paginate(Bucket=bucket.bucket_name, Prefix=prefix):
            yield from ((each["Key"].removeprefix(prefix), each["Size"]) for each in page.get("Contents", ()))
