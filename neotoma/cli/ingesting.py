"""Taking files through a client, from the upload to the printed facts, with progress."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

from neotoma import shapes
from neotoma.cli.meter import Meter
from neotoma.client.operations import Client
from tenants.errors import SYSTEM_FAULTS, Code, NeotomaError
from tenants.sizes import readable_size
from tenants.storable import clean_text

DEFAULT_JOBS = 4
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
    tally = Tally()
    with Meter() as meter, ThreadPoolExecutor(jobs) as threads:
        uploads = (threads.submit(_upload, client, path, options, meter) for path in files)
        ahead: deque[Future[Result]] = deque(islice(uploads, FILES_AHEAD))
        try:
            for number, path in enumerate(files, 1):
                meter.step(number, len(files), f"Reading {clean_text(str(path))}")
                for result in _with_children(client, ahead.popleft().result()):
                    meter.clear()
                    has_facts = result.run is not None and result.run["entity_count"]
                    printer.show(
                        result, client.list_run_observations(result.run["run_id"]) if result.run and has_facts else ()
                    )
                    tally.add(result)
                ahead.extend(islice(uploads, 1))
        except BaseException as error:
            if not isinstance(error, NeotomaError):
                client.interrupt()
            threads.shutdown(cancel_futures=True)
            raise
    printer.finish(tally)
    return tally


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


def _with_children(client: Client, result: Result) -> Iterator[Result]:
    """Each once its run has ended. It is that run which finds the files inside."""
    if result.run is not None:
        result.run = client.wait_for(result.run)
    yield result
    if result.source is not None and result.run is not None:
        for child in reversed(list(client.list_sources(parent_source_id=result.source["source_id"]))):
            path = f"{result.path}/{child['file_name'] or child['content_hash'][:12]}"
            yield from _with_children(client, Result(path, child, result.deduplicated, client.run_of(child)))
