"""The tests' throwaway installations, for use outside pytest."""

import atexit
import json
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

import django
import psutil

from tests.support import environment

atexit.register(environment.pytest_unconfigure)
django.setup()

# These need Django loaded.
Installation = import_module("tests.support.installation").Installation
_servers = import_module("tests.support.servers")
Process, SeaweedFS, eventually = _servers.Process, _servers.SeaweedFS, _servers.eventually


def new_token(installation: Installation) -> str:
    """Of a tenant without quotas."""
    created = installation.run("tenant", "create", "bench@example.com", "--tier", "enterprise", "--json")
    return str(json.loads(created.stdout)["token"])


class PeakMemory:
    """Samples the summed proportional set size of some processes, which counts a page that they share once."""

    def __init__(self, processes: Callable[[], list[psutil.Process]], every: float = 1) -> None:
        self._processes, self._every, self._done = processes, every, threading.Event()
        self.before = self.peak = self._sample()

    @property
    def growth(self) -> int:
        return self.peak - self.before

    def __enter__(self) -> "PeakMemory":
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()

    def _sample(self) -> int:
        return sum(process.memory_full_info().pss for process in self._processes())

    def _watch(self) -> None:
        while not self._done.wait(self._every):
            with suppress(psutil.Error):
                self.peak = max(self.peak, self._sample())
