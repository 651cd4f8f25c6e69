"""The worker's side of the sandbox."""

import logging
import os
import selectors
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson
import psutil

from interpretation.sandbox import OUTCOME_FILE
from tenants.errors import Code, NeotomaError
from tenants.sizes import readable_size

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.25
# No credentials reach the process that parses strangers' files.
_INHERITED = ("PATH", "HOME", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "PYTHONPATH", "OMP_NUM_THREADS", "OPENBLAS_CORETYPE")
# Each thread of these libraries reserves memory that counts against the cap, and they start one for every core.
_FIXED = {"ORT_DISABLE_TELEMETRY": "1", "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}


class Sandbox:
    """One process, started on first use and kept, so that libraries and OCR models load once. For one thread."""

    def __init__(self, memory_bytes: int) -> None:
        self.memory_bytes = memory_bytes
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: Mapping[str, Any], check: Callable[[], None]) -> dict[str, Any]:
        """The job's outcome. `check` is called while it works, and stops it by raising."""
        try:
            process = self._submit(job)
            assert process.stdout is not None
            # Not `select.select`, which fails on the high descriptors of a web process with many connections.
            with selectors.DefaultSelector() as done:
                done.register(process.stdout, selectors.EVENT_READ)
                while not done.select(POLL_SECONDS):
                    check()
                    if self._resident_bytes() > self.memory_bytes:
                        raise self._out_of_memory()
            if not process.stdout.read(1):
                raise self._death(process.wait())
            outcome: dict[str, Any] = orjson.loads(Path(job["folder"], OUTCOME_FILE).read_bytes())
            self._raise_for_fault(outcome)
        except BaseException:
            self.stop()
            raise
        # Python seldom gives memory back, and the next file should have the whole cap.
        if self._resident_bytes() > self.memory_bytes / 3:
            self.stop()
        if error := outcome.get("error"):
            raise NeotomaError(Code(error["code"]), error["detail"])
        return outcome

    def stop(self) -> None:
        if self._process is not None:
            with suppress(BrokenPipeError), self._process as process:
                process.kill()
            self._process = None

    def _submit(self, job: Mapping[str, Any]) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "interpretation.sandbox", str(self.memory_bytes)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # What parsers print can quote the document, and logs must not.
                stderr=subprocess.DEVNULL,
                env={name: os.environ[name] for name in _INHERITED if name in os.environ} | _FIXED,
            )
        assert self._process.stdin is not None
        self._process.stdin.write(orjson.dumps(job) + b"\n")
        self._process.stdin.flush()
        return self._process

    def _resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return psutil.Process(self._process.pid).memory_info().rss if self._process else 0
        return 0

    def _raise_for_fault(self, outcome: Mapping[str, Any]) -> None:
        if "out_of_memory" in outcome:
            raise self._out_of_memory()
        if number := outcome.get("disk_error"):
            raise OSError(number, os.strerror(number))
        if fault := outcome.get("fault"):
            logger.error("A reader failed: %s", fault)
            raise NeotomaError(Code.SYSTEM_ERROR, "Reading this file ran into a fault of ours. The source is kept.")

    def _death(self, status: int) -> NeotomaError:
        if -status in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE):
            logger.error("A parser crashed with %s", signal.Signals(-status).name)
            return NeotomaError(
                Code.DAMAGED_FILE, "The parser crashed on this file, which is probably damaged or too large to read."
            )
        logger.error("The sandbox ended with the status %d", status)
        return NeotomaError(Code.WORKER_LOST, "The process reading this file was stopped. Reinterpret the source.")

    def _out_of_memory(self) -> NeotomaError:
        return NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"Reading this file takes more than the {readable_size(self.memory_bytes)} of memory that a run may use "
            "(NEOTOMA_RUN_MEMORY_BYTES). Split the file.",
        )
