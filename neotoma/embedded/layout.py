"""The data folder, and what lies where in it."""

import hashlib
import os
import stat
from dataclasses import dataclass
from pathlib import Path

from tenants.errors import Code, NeotomaError

# The shortest limit on a socket's path among the systems we run on, less the longest name put under `sockets`.
_MAX_SOCKETS_PATH = 103 - len("/postgres/.s.PGSQL.5432")
# Others may pass through, because PostgreSQL runs as another user when we are root. They can list nothing.
PASSABLE = 0o711


@dataclass(frozen=True)
class Layout:
    root: Path

    @classmethod
    def from_environment(cls) -> "Layout":
        if chosen := os.environ.get("NEOTOMA_DATA_DIR"):
            return cls(Path(chosen).expanduser().resolve())
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root, and could not reach a folder inside root's home.
            return cls(Path("/var/lib/neotoma").resolve())
        from platformdirs import user_data_path

        return cls(user_data_path("neotoma").resolve())

    @property
    def objects(self) -> Path:
        return self.root / "objects"

    @property
    def sockets(self) -> Path:
        """Inside the data folder, unless that would make a socket's path too long, or one that needs quoting."""
        inside = self.root / "sockets"
        if len(bytes(inside)) <= _MAX_SOCKETS_PATH and not set(str(inside)) & set(',"?#%'):
            return inside
        return Path("/tmp", f"neotoma-{os.geteuid()}-{hashlib.sha256(bytes(self.root)).hexdigest()[:16]}")

    @property
    def postgres_sockets(self) -> Path:
        return self.sockets / "postgres"

    @property
    def valkey_socket(self) -> Path:
        return self.sockets / "valkey" / "socket"

    def run_file(self, name: str) -> Path:
        """For locks and process ids."""
        return self._private("run") / name

    def log_file(self, name: str) -> Path:
        return self._private("logs") / f"{name}.log"

    def prepare(self) -> None:
        try:
            for parent in reversed(self.root.parents):
                if not parent.exists():
                    parent.mkdir(exist_ok=True)
                    parent.chmod(0o755)
            self.root.mkdir(mode=0o700, exist_ok=True)
            if not os.access(self.root, os.W_OK | os.X_OK):
                raise PermissionError(0, "it is not writable")
        except OSError as error:
            raise NeotomaError(
                Code.UNAVAILABLE,
                f"The data folder {self.root} cannot be used: {error.strerror}. Set NEOTOMA_DATA_DIR to another.",
            ) from None

    def prepare_sockets(self) -> None:
        self.sockets.mkdir(mode=PASSABLE, exist_ok=True)
        found = self.sockets.lstat()
        # The servers trust whoever reaches their sockets, and anyone could have made a folder under /tmp.
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
            raise NeotomaError(Code.UNAVAILABLE, f"{self.sockets} belongs to another user. Run as that user.")
        self.sockets.chmod(PASSABLE)

    def _private(self, name: str) -> Path:
        folder = self.root / name
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder
