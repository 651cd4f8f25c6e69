"""Taking files through a client, from the upload to the printed facts, with progress."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

from neotoma import shapes
from neotoma.cli.meter import Meter
from neotoma.cli.options import DEFAULT_JOBS
from neotoma.cli.output import note
from neotoma.client.on_runs import is_active
from neotoma.client.operations import Client
from neotoma.client.waiting import POLL_SECONDS
from tenants.errors import SYSTEM_FAULTS, Code, NeotomaError
from tenants.sizes import readable_size
from tenants.storable import clean_text

# Uploads run this far ahead of the printing, which keeps the workers fed and the memory flat.
FILES_AHEAD = 200


@dataclass
class Result:
    """One file's fate. A file found inside another has that one's path, then its own name, and no `file`."""

    path: str
    source: shapes.Source | None = None
    deduplicated: bool = False
    run: shapes.Run | None = None
    error: shapes.Error | None = None
    file: Path | None = None

    @property
    def failure(self) -> str | None:
        """Waiting for storage is none: the file is safe, and will be read."""
        if self.error and self.error["code"] != Code.STORAGE_PENDING:
            return self.error["detail"]
        return self.run["error_message"] if self.run else None


@dataclass
class Tally:
    """`source_ids` has each of the given files that is stored now."""

    files: int = 0
    stored_before: int = 0
    entities: int = 0
    failures: list[Result] = field(default_factory=list)
    source_ids: dict[Path, str] = field(default_factory=dict)

    def add(self, result: Result) -> None:
        self.files += 1
        self.stored_before += result.deduplicated
        self.entities += result.run["entity_count"] if result.run else 0
        self.failures += [result] if result.failure else []
        if result.file and result.source:
            self.source_ids[result.file] = result.source["source_id"]


class Printer(Protocol):
    def show(self, result: Result, observations: Iterable[shapes.Observation]) -> None: ...

    def finish(self, tally: Tally) -> None: ...


def ingest_files(
    client: Client, files: Sequence[Path], options: Mapping[str, Any], printer: Printer, jobs: int = DEFAULT_JOBS
) -> Tally:
    """Sends `jobs` files at a time, and shows them in order. A bad file does not stop the rest."""
    tally, stopping = Tally(), threading.Event()
    with Meter() as meter, ThreadPoolExecutor(jobs) as senders, ThreadPoolExecutor(jobs) as waiters:

        def outcome(upload: Future[Result]) -> list[Result]:
            return list(_with_children(client, upload.result(), stopping))

        started = (waiters.submit(outcome, senders.submit(_upload, client, path, options, meter)) for path in files)
        ahead = deque(islice(started, FILES_AHEAD))
        try:
            for number, path in enumerate(files, 1):
                meter.step(number, len(files), f"Reading {clean_text(str(path))}")
                results = ahead.popleft().result()
                ahead.extend(islice(started, 1))
                meter.clear()
                for result in results:
                    printer.show(result, _observations(client, result))
                    tally.add(result)
        except BaseException as error:
            stopping.set()
            # After a refusal the caller may want to go on with the client; after Ctrl-C it does not.
            if not isinstance(error, NeotomaError):
                client.interrupt()
            for threads in (waiters, senders):
                threads.shutdown(wait=False, cancel_futures=True)
            meter.clear()
            if tally.files and not isinstance(error, BrokenPipeError):
                printer.finish(tally)
                note(f"Stopped at file {number:,} of {len(files):,}. Nothing that arrived will be sent again.")
            raise
    printer.finish(tally)
    return tally


def _observations(client: Client, result: Result) -> Iterable[shapes.Observation]:
    return client.list_run_observations(result.run["run_id"]) if result.run and result.run["entity_count"] else ()


def _upload(client: Client, path: Path, options: Mapping[str, Any], meter: Meter) -> Result:
    result = Result(clean_text(str(path)), file=path)

    def progress(sent: int, size: int) -> None:
        meter.detail(f"Storing {result.path}: {sent / size:.0%} of {readable_size(size)}")

    try:
        reply = client.ingest(path, wait=0, progress=progress, **options)
        result.source, result.deduplicated = reply, reply["deduplicated"]
        result.run, result.error = reply["interpretation"], reply["interpretation_error"]
        config = options.get("interpretation_config", {})
        if result.deduplicated and result.run and _needs_another(result.run, config):
            result.run = client.wait_for(result.run)
            result.run = client.reinterpret(reply["source_id"], config, wait=0)
    except NeotomaError as error:
        if _affects_all(error):
            raise
        result.error = {"code": error.code, "detail": error.detail}
    return result


def _affects_all(error: NeotomaError) -> bool:
    bad_option = str(error.context.get("field")).startswith("interpretation_config")
    return error.code in (Code.UNAUTHENTICATED, Code.FORBIDDEN) or bad_option or bool(error.context.get("unreachable"))


def _needs_another(run: shapes.Run, config: Mapping[str, str]) -> bool:
    """Whether an earlier run cannot answer this request."""
    used = run["interpretation_config"]

    def agrees(name: str, value: str) -> bool:
        if name == "locale":
            return (used[name] or "").lower() == value.lower().replace("-", "_")
        return value in (used.get(name), used.get(f"requested_{name}"))

    return run["error_code"] in SYSTEM_FAULTS or not all(agrees(name, value) for name, value in config.items())


def _with_children(client: Client, result: Result, stopping: threading.Event) -> Iterator[Result]:
    """Each once its run has ended. It is that run which finds the files inside."""
    while result.run is not None and is_active(result.run) and not stopping.is_set():
        result.run = client.wait_for(result.run, POLL_SECONDS)
    yield result
    if result.source is not None and result.run is not None:
        for child in reversed(list(client.list_sources(parent_source_id=result.source["source_id"]))):
            path = f"{result.path}/{child['file_name'] or child['content_hash'][:12]}"
            yield from _with_children(client, Result(path, child, result.deduplicated, client.run_of(child)), stopping)
