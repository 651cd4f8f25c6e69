"""The searchable text of sources, and index rows that belong to nothing."""

from collections.abc import Iterator
from uuid import UUID

from interpretation.models import Artifact
from interpretation.run_artifacts import pieces_of
from interpretation.runs import READ_STEP
from ledger.events import EventType
from neotoma.auditing.checks import WHOLE, Check, Problem, events_about, ids_in, whole
from observations.finding.comparing import drop_strays, is_text_indexed, strays
from observations.finding.indexing import index_text
from sources.models import Source
from sources.queries import lock_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, snapshot_transaction


def _searchable_texts(keys: list[str]) -> dict[str, Artifact]:
    """That of the current run, unless a purge has taken it since the run became current."""
    histories = events_about(keys, EventType.SOURCE_RUN_PROMOTED, EventType.SOURCE_PURGE_STARTED)
    standing = [key for key, events in histories.items() if events[-1].event_type == EventType.SOURCE_RUN_PROMOTED]
    current = Source.objects.filter(id__in=standing).values_list("current_run_id", "id")
    sources = {run_id: source_id for run_id, source_id in current if run_id}
    texts = Artifact.objects.filter(run_id__in=sources, step_id=READ_STEP, kind="text").order_by("artifact_id")
    return {str(sources[text.run_id]): text for text in texts}


def _texts(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        texts = _searchable_texts(keys)
        for key in keys:
            text = texts.get(key)
            try:
                right = is_text_indexed(actor.user_id, UUID(key), text.hash if text else None, pieces_of(text))
            except NeotomaError as error:
                if error.code != Code.SYSTEM_ERROR:
                    raise
                # The text was purged just now, or else the check of files names it.
                continue
            if not right:
                yield Problem("source", key, "is not indexed as its text says", True)


def _reindex(actor: Actor, keys: list[str]) -> None:
    for key in keys:
        source, text = lock_source(UUID(key)), _searchable_texts([key]).get(key)
        index_text(actor.user_id, source.id, text.hash if text else None, pieces_of(text), afresh=True)


def _strays(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        found = strays(actor.user_id)
    for table, count in found.items():
        yield Problem("index", table, f"has rows of no entity or source: {count:,}", True, WHOLE)


def _drop_strays(actor: Actor, keys: list[str]) -> None:
    drop_strays(actor.user_id)


TEXTS = Check("texts", "source", ids_in(50, (Source.objects.all(), "id")), _texts, _reindex)
STRAYS = Check("index", "index", whole, _strays, _drop_strays)
