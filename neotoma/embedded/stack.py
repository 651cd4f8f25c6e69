"""A command's share in the embedded servers. The first to come starts them, and they stop when the last has gone."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence

from neotoma.embedded.keeper import FAILED, READY
from neotoma.embedded.layout import Layout
from neotoma.embedded.locks import Lock
from neotoma.environment import text
from tenants.errors import Code, NeotomaError

# Long enough for PostgreSQL to replay its log after a crash.
START_SECONDS = 300


class LocalStack:
    def __init__(self, layout: Layout, parts: Sequence[str]) -> None:
        self.layout = layout
        self.parts = parts
        self._shares: list[_Share] = []
        self._pid = os.getpid()

    @classmethod
    def from_environment(cls) -> "LocalStack":
        """The parts that no variable has made external."""
        variables = {"postgres": "DATABASE_URL", "valkey": "REDIS_URL"}
        return cls(Layout.from_environment(), [part for part, variable in variables.items() if not text(variable)])

    def __enter__(self) -> "LocalStack":
        """Returns while the servers are still starting, so that the caller can load its own code meanwhile."""
        self.layout.prepare()
        self._shares = [_Share(self.layout, part) for part in self.parts]
        self.tend()
        return self

    def __exit__(self, *exception: object) -> None:
        # A forked web or worker process unwinds through here too, but the share is its parent's.
        if os.getpid() == self._pid:
            for share in self._shares:
                share.release()

    @property
    def started_broker(self) -> bool:
        return any(share.name == "valkey" and share.keeper is not None for share in self._shares)

    def tend(self) -> None:
        """Start a keeper for each part that has none."""
        for share in self._shares:
            share.ensure_keeper()

    def wait_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        for share in self._shares:
            while not share.is_ready():
                if time.monotonic() > deadline:
                    log = self.layout.log_file(share.name)
                    raise NeotomaError(Code.UNAVAILABLE, f"The embedded {share.name} is not ready. See {log}.")
                share.ensure_keeper()
                time.sleep(0.02)


class _Share:
    def __init__(self, layout: Layout, name: str) -> None:
        self.name = name
        self.keeper: subprocess.Popen[bytes] | None = None
        self._layout = layout
        self._users = self._lock("users")
        self._users.wait_shared()

    def ensure_keeper(self) -> None:
        if self.keeper is not None and self.keeper.poll() is None:
            return
        with self._lock("keeper") as lock, self._layout.log_file(self.name).open("ab") as log:
            if lock.try_exclusive():
                lock.write("")
                # The keeper inherits the lock, so there is no moment in which a second one could be started.
                arguments = [self.name, str(self._layout.root), str(lock.descriptor)]
                self.keeper = subprocess.Popen(
                    [sys.executable, "-P", "-m", "neotoma.embedded.keeper", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[lock.descriptor],
                    start_new_session=True,
                )

    def is_ready(self) -> bool:
        gave_up = self.keeper is not None and self.keeper.poll() == 1
        with self._lock("keeper") as lock:
            state = lock.read().partition(" ")[2]
        if gave_up:
            reason = state.removeprefix(FAILED).strip() or f"See {self._layout.log_file(self.name)}."
            raise NeotomaError(Code.UNAVAILABLE, reason)
        return state == READY

    def release(self) -> None:
        """If this was the last share, returns only once the server has stopped."""
        self._users.close()
        while True:
            with self._lock("users") as users, self._lock("keeper") as keeper:
                if not users.try_exclusive():
                    # Either others still use it, and this returns at once, or the keeper is stopping it.
                    users.wait_shared()
                    break
                if keeper.try_exclusive():
                    break
            # Nobody uses it, and the keeper has yet to notice.
            time.sleep(0.02)
        if self.keeper is not None:
            self.keeper.poll()

    def _lock(self, kind: str) -> Lock:
        return Lock(self._layout.run_file(f"{self.name}.{kind}"))
