"""Where bytes are kept: Django's storage interface, with the few operations that it lacks."""

from collections.abc import Callable, Generator, Mapping
from pathlib import Path
from typing import Protocol, cast

from django.core.files.storage import storages


class Store(Protocol):
    """Failures are `OSError`s, and a key that is not there is a `FileNotFoundError`.

    A key is derived from its content, so writing it twice is harmless.
    """

    backend_id: str

    def takes_at_once(self, path: Path) -> bool:
        """Whether `put_file` would only have to give this file another name."""

    def put_file(self, key: str, path: Path, on_progress: Callable[[], None] | None = None) -> None:
        """Store the file whole or not at all, durably on return. It is left in place, and must never change again."""

    def put_files(self, paths_by_key: Mapping[str, Path]) -> None:
        """The same for several, which the caller has flushed. After a failure, some of them may be stored."""

    def read_range(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes]:
        """Opens the object at once, so that a missing one fails here and not in the middle of a reply."""

    def local_path(self, key: str) -> Path | None:
        """The object's own file, to read but not to change, if it is on this machine."""

    def exists(self, name: str) -> bool: ...

    def delete(self, name: str) -> None:
        """A key that is not there is no failure."""

    def keys_under(self, folder: str, limit: int) -> list[str]:
        """Up to `limit` of the keys that begin with this and a slash, in no particular order."""

    def create(self) -> None:
        """Make the bucket or the folder, unless it exists."""

    def check_health(self) -> None:
        """Raises if the store cannot take bytes now."""


def store() -> Store:
    return cast(Store, storages["default"])
