"""Sources."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any, cast

from neotoma import shapes
from neotoma.client.on_runs import RunOperations
from neotoma.client.routes import Id, Listing, given, path_of
from neotoma.client.sending import Progress, opened, send


class SourceOperations(RunOperations):
    def ingest(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        wait: float = math.inf,
        progress: Progress | None = None,
        **options: Any,
    ) -> shapes.Ingested:
        """Store a file, given as its path or its bytes, and have it read. `options` are those of an upload over HTTP.

        Bytes that are stored already are not sent again, and a large file goes on from where an earlier call ended.
        """
        options = given(**options)
        with opened(file) as content:
            reply = self._stored_before(content.digest, options) or send(self, content, options, progress)
        return self.wait_for_reading(reply, wait)

    def ingest_url(self, url: str, *, wait: float = math.inf, **options: Any) -> shapes.Ingested:
        """The server fetches it."""
        return self.wait_for_reading(self.call("POST", "/v1/sources", body=given(external_url=url, **options)), wait)

    def wait_for_reading(self, reply: shapes.Ingested, seconds: float = math.inf) -> shapes.Ingested:
        """The reply to an upload, with its run brought up to date."""
        if reply["interpretation"] is None:
            return reply
        run = self.wait_for(reply["interpretation"], seconds)
        current_run_id = run["run_id"] if run["current"] else reply["current_run_id"]
        return {**reply, "interpretation": run, "current_run_id": current_run_id}

    def list_sources(
        self, *, archived: bool = False, content_hash: str | None = None, parent_source_id: Id | None = None
    ) -> Listing[shapes.Source]:
        """Newest first."""
        return self.listing(
            "/v1/sources", archived=archived, content_hash=content_hash, parent_source_id=parent_source_id
        )

    def get_source(self, source_id: Id) -> shapes.Source:
        return cast(shapes.Source, self.call("GET", _source(source_id)))

    def read_content(self, source_id: Id, *, start: int = 0) -> Iterator[bytes]:
        """The original bytes."""
        return self.download(f"{_source(source_id)}/content", start=start)

    def read_text(self, source_id: Id) -> Iterator[bytes]:
        """The text as the current run read it, in UTF-8."""
        return self.download(f"{_source(source_id)}/text")

    def archive_source(self, source_id: Id) -> shapes.Source:
        """Its facts leave the entities, and nothing is destroyed."""
        return cast(shapes.Source, self.call("DELETE", _source(source_id)))

    def restore_source(self, source_id: Id) -> shapes.Source:
        return cast(shapes.Source, self.call("POST", f"{_source(source_id)}/restore"))

    def run_of(self, source: shapes.Source) -> shapes.Run | None:
        """Its current run or, if it has none, its latest that is no shadow."""
        if source["current_run_id"]:
            return self.get_run(source["current_run_id"])
        return next((run for run in self.list_runs(source["source_id"]) if not run["shadow"]), None)

    def get_usage(self) -> shapes.Usage:
        return cast(shapes.Usage, self.call("GET", "/v1/usage"))

    def _stored_before(self, content_hash: str, options: Mapping[str, Any]) -> shapes.Ingested | None:
        """What an upload would answer, if it would do nothing else."""
        for source in self.list_sources(content_hash=content_hash):
            run = self.run_of(source)
            if source["storage_status"] == "uploaded" and (run or options.get("interpret") is False):
                return {**source, "deduplicated": True, "interpretation": run, "interpretation_error": None}
        return None


def _source(source_id: Id) -> str:
    return path_of("/v1/sources/{source_id}", source_id=source_id)
