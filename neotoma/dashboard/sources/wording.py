"""Where a source or a run stands, in words, and what to do about it."""

from dataclasses import dataclass

from interpretation.models import Run, Status
from interpretation.overview import Overview, State
from interpretation.runs import is_current
from neotoma.plurals import counted
from sources.models import StorageStatus
from tenants.errors import Code

STATE_NAMES = {
    State.DONE: "Done",
    State.READING: "Reading",
    State.FAILED: "Failed",
    State.STORED: "Stored",
    State.WAITING: "Waiting for storage",
    State.ARCHIVED: "Archived",
    State.PURGED: "Purged",
}
_TONES = {State.DONE: "success", State.READING: "info", State.FAILED: "error", State.WAITING: "warning"}
_DETAILS = {
    State.STORED: "It is kept, and has not been read.",
    State.WAITING: "The file is safe with us. It is read as soon as storage takes it.",
    State.ARCHIVED: "Its facts are out of your entities until you restore it.",
    State.PURGED: "Its bytes are gone. Upload the same file to bring it back.",
}
_STORAGE_FAILED = "Storage did not take the file. Upload it again, or ask the operator to retry it."
# These are about the file, and their messages say what to do with it.
_FINAL = (Code.DAMAGED_FILE, Code.PASSWORD_REQUIRED, Code.LIMIT_EXCEEDED)


@dataclass(frozen=True)
class Standing:
    """`settled` is false while it will change by itself."""

    label: str
    tone: str
    detail: str = ""
    settled: bool = True


def standing_of(overview: Overview) -> Standing:
    state, run = overview.state, overview.run
    detail = _DETAILS.get(state, "")
    if state == State.FAILED:
        is_stored = overview.source.storage_status == StorageStatus.UPLOADED
        detail = failure_of(run) if run and is_stored else _STORAGE_FAILED
    elif state == State.READING and run and run.status == Status.PENDING:
        detail = "It will be tried again shortly." if run.not_before else "It is waiting for its turn."
    elif state == State.DONE and run:
        detail = _found_by(run)
    return Standing(STATE_NAMES[state], _TONES.get(state, ""), detail, state not in (State.WAITING, State.READING))


def standing_of_run(run: Run) -> Standing:
    if is_current(run):
        return Standing("Current", "success", _found_by(run))
    if run.archived_at:
        return Standing("Cancelled" if run.error_code == Code.CANCELLED else "Archived", "")
    if run.status == Status.FAILED:
        return Standing("Failed", "error", failure_of(run))
    if run.status == Status.COMPLETED:
        return Standing("Shadow" if run.shadow else "Not current", "info" if run.shadow else "", _found_by(run))
    return Standing("Reading" if run.status == Status.RUNNING else "Queued", "info", settled=False)


def may_pass(run: Run) -> bool:
    """Whether the cause of its failure lies outside the file."""
    return run.error_code not in _FINAL


def failure_of(run: Run) -> str:
    advice = " Resuming the run repeats no finished step." if may_pass(run) else ""
    return f"{run.error_message}{advice}"


def _found_by(run: Run) -> str:
    if not run.entity_count:
        return "No facts were found."
    found = f"Found {counted(run.entity_count, 'entity', 'entities')}"
    # Only the first few are listed, and the rest may be of other types.
    if len(run.extracted_entities) == run.entity_count:
        found += f" ({', '.join(dict.fromkeys(each['entity_type'] for each in run.extracted_entities))})"
    return f"{found}, with warnings." if run.needs_review else f"{found}."
