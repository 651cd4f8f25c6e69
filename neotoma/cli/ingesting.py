"""Taking files through a client, from the upload to the printed facts, with progress."""

import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from neotoma import shapes
from neotoma.cli.client import Client
from neotoma.cli.terminal import console, printable
from sources.files import read_range
from tenants.errors import SYSTEM_FAULTS, Code, NeotomaError
from tenants.sizes import readable_size
from tenants.storable import clean_text

# The same would happen to every other file.
_FATAL = (Code.UNAUTHENTICATED, Code.FORBIDDEN)


@dataclass
class Result:
    """One file's fate. A file found inside another has that one's path, then its own name."""

    path: str
    source: shapes.Source | None = None
    deduplicated: bool = False
    run: shapes.Run | None = None
    error: shapes.Error | None = None

    @property
    def failure(self) -> str | None:
        """Waiting for storage is none: the file is safe, and will be read."""
        if self.error and self.error["code"] != Code.STORAGE_PENDING:
            return self.error["detail"]
        return self.run["error_message"] if self.run else None


class Printer(Protocol):
    def show(self, result: Result, observations: Iterable[shapes.Observation]) -> None: ...

    def finish(self, results: Sequence[Result]) -> None: ...


class _Meter:
    """A live bar on a terminal, and a line for each step anywhere else. Both go to standard error."""

    def __init__(self, total: int) -> None:
        self._console = console(stderr=True)
        columns = (SpinnerColumn(), BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn())
        self._bar = Progress(
            *columns,
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", total=total)
        self._total = total

    def step(self, number: int, text: str) -> None:
        self._bar.update(self._task, completed=number, description=printable(text))
        self._bar.start()
        if not self._console.is_terminal:
            self._console.print(f"[{number + 1}/{self._total}] {printable(text)}", soft_wrap=True)

    def counting(self, chunks: Iterable[bytes], text: str, size: int) -> Iterator[bytes]:
        sent = 0
        for chunk in chunks:
            yield chunk
            sent += len(chunk)
            self._bar.update(self._task, description=f"{printable(text)}: {sent / size:.0%} of {readable_size(size)}")

    def clear(self) -> None:
        if self._console.is_terminal:
            self._bar.stop()


def ingest_files(client: Client, files: Sequence[Path], options: Mapping[str, Any], printer: Printer) -> bool:
    """False if any failed; a bad file does not stop the rest. All are sent first, so that workers read side by side."""
    meter = _Meter(len(files))
    shown: list[Result] = []
    try:
        uploads = []
        for number, path in enumerate(files):
            meter.step(number, f"Storing {path}")
            uploads.append(_upload(client, path, options, meter))
        for number, upload in enumerate(uploads):
            for result in _with_children(client, upload):
                if result.run is not None:
                    meter.step(number, f"Reading {result.path}")
                    result.run = _settled(client, result, options if result is upload else {})
                meter.clear()
                has_facts = result.run is not None and result.run["entity_count"]
                printer.show(result, client.observations(result.run["run_id"]) if result.run and has_facts else ())
                shown.append(result)
    finally:
        meter.clear()
    printer.finish(shown)
    return not any(result.failure for result in shown)


def _upload(client: Client, path: Path, options: Mapping[str, Any], meter: _Meter) -> Result:
    result = Result(clean_text(str(path)))
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise NeotomaError(Code.INVALID_REQUEST, "It is not a regular file.")
        content = meter.counting(read_range(path, 0, found.st_size), f"Storing {path}", found.st_size)
        reply = client.ingest(content, found.st_size, {**options, "file_name": clean_text(path.name)})
    except OSError as error:
        result.error = {"code": Code.INVALID_REQUEST, "detail": f"{error.strerror or error}."}
    except NeotomaError as error:
        if error.code in _FATAL:
            raise
        result.error = {"code": error.code, "detail": error.detail}
    else:
        result.source, result.deduplicated = reply, reply["deduplicated"]
        result.run, result.error = reply["interpretation"], reply["interpretation_error"]
    return result


def _settled(client: Client, result: Result, options: Mapping[str, Any]) -> shapes.Run:
    """The run once it has ended. An earlier run that cannot answer this request is followed by a new one."""
    assert result.run is not None
    run = _ended(client, result.run)
    config = options.get("interpretation_config", {})
    differs = any(_plain(run["interpretation_config"][name]) != _plain(value) for name, value in config.items())
    if result.deduplicated and (differs or run["error_code"] in SYSTEM_FAULTS):
        try:
            run = _ended(client, client.reinterpret(run["source_id"], config))
        except NeotomaError as error:
            result.error = {"code": error.code, "detail": error.detail}
    return run


def _plain(setting: str | None) -> str:
    return (setting or "").lower().replace("-", "_")


def _ended(client: Client, run: shapes.Run) -> shapes.Run:
    while run["status"] in ("pending", "running"):
        run = client.wait_for_run(run["run_id"], 2)
    return run


def _with_children(client: Client, result: Result) -> Iterator[Result]:
    """The files inside it are asked for only after the caller has waited for its run, which is what finds them."""
    yield result
    if result.source is not None and result.run is not None:
        for child in reversed(list(client.children(result.source["source_id"]))):
            path = f"{result.path}/{child['file_name'] or child['content_hash'][:12]}"
            inner = Result(path, child, result.deduplicated, client.latest_run(child["source_id"]))
            yield from _with_children(client, inner)
