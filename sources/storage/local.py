"""Bytes in a folder."""

import os
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.core.files import File
from django.core.files.storage import FileSystemStorage

from sources import files


class LocalStore(FileSystemStorage):
    """Django's file storage, made atomic and durable, and never renaming a key."""

    backend_id = "local"

    def takes_at_once(self, path: Path) -> bool:
        try:
            self.create()
            return Path(self.location).stat().st_dev == path.stat().st_dev
        except OSError:
            return False

    def put_file(self, key: str, path: Path, on_progress: Callable[[], None] | None = None) -> None:
        files.place(path, Path(self.path(key)), on_progress)

    def put_files(self, paths_by_key: Mapping[str, Path]) -> None:
        files.place_all({Path(self.path(key)): path for key, path in paths_by_key.items()})

    def read_range(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes]:
        return files.read_range(Path(self.path(key)), start, length)

    def local_path(self, key: str) -> Path:
        return Path(self.path(key))

    def delete(self, name: str) -> None:
        path = Path(self.path(name))
        with suppress(FileNotFoundError):
            path.unlink()
            files.sync(path.parent)

    def keys_under(self, folder: str, limit: int) -> list[str]:
        def unless_missing(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        walk = os.walk(self.path(folder), onerror=unless_missing)
        paths = (Path(parent, name) for parent, _, names in walk for name in names)
        return [path.relative_to(self.location).as_posix() for path in islice(paths, limit)]

    def create(self) -> None:
        files.make_folder(Path(self.location))

    def check_health(self) -> None:
        self.create()
        root = Path(self.location)
        if not os.access(root, os.W_OK):
            raise PermissionError("The storage folder is not writable.")
        if os.statvfs(root).f_bavail == 0:
            raise OSError("The disk is full.")

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: "File[bytes]") -> str:
        self.create()
        with NamedTemporaryFile(dir=self.location, suffix=".part") as staged:
            staged.writelines(content.chunks())
            staged.flush()
            self.put_file(name, Path(staged.name))
        return name
