"""The ledger's events in a person's words."""

from collections.abc import Callable, Mapping
from typing import Any

from ledger.events import EventType as Type
from neotoma.dashboard.templating import label, number, size
from neotoma.plurals import counted
from observations.reducer import Priority

Payload = Mapping[str, Any]


def _batch(about: Payload) -> str:
    if about["source_priority"] == Priority.CORRECTION:
        return "Correction made"
    return f"{counted(about['count'], 'fact')} {'recorded' if about['run_id'] else 'written directly'}"


def _limits(about: Payload) -> str:
    storage, runs = about["storage_limit_bytes"], about["interpretation_limit_month"]
    return (
        f"Limits set: {about['tier']} tier, {'unlimited' if storage is None else size(storage)} storage, "
        f"{'unlimited' if runs is None else number(runs)} runs a month"
    )


def _webhook(about: Payload) -> str:
    if about.get("secret_rotated"):
        return "Webhook's secret replaced"
    return "Webhook changed" if about["enabled"] else "Webhook disabled"


_LINKS = {"sign_in": "Sign-in", "reset": "Password reset", "invitation": "Invitation"}
_PARTS = {"content": "Original downloaded", "text": "Text downloaded", "preview": "Document viewed"}
# A type that is not here reads well enough as it is named: "Source archived".
_WORDS: dict[str, str | Callable[[Payload], str]] = {
    Type.TENANT_CREATED: "Account created",
    Type.TENANT_LIMITS_SET: _limits,
    Type.TENANT_STAFF_SET: lambda about: f"Operator rights {'given' if about['is_staff'] else 'removed'}",
    Type.TENANT_PASSWORD_SET: "Password set",
    Type.TENANT_USAGE_CORRECTED: "Usage recounted and corrected",
    Type.TENANT_SETTINGS_SET: "Reading settings changed",
    Type.TENANT_ENTITIES_EXPORTED: lambda about: f"Entities exported as {about['format'].upper()}",
    Type.TOKEN_CREATED: lambda about: f"API token created, with {about['scope']} access",
    Type.TOKEN_REVOKED: "API token revoked",
    Type.SESSION_OPENED: lambda about: f"Signed in by {label(about['method']).lower()}",
    Type.SESSION_ENDED: "Signed out",
    Type.LINK_ISSUED: lambda about: f"{_LINKS[about['purpose']]} link issued",
    Type.LINK_USED: lambda about: f"{_LINKS[about['purpose']]} link used",
    Type.SOURCE_CREATED: lambda about: f"File added, {size(about['byte_size'])}",
    Type.SOURCE_STORAGE_CHANGED: lambda about: f"Storage is now {about['storage_status']}",
    Type.SOURCE_RUN_PROMOTED: lambda about: "Run made current" if about["run_id"] else "Current run taken back",
    Type.SOURCE_DOWNLOADED: lambda about: _PARTS[about["part"]],
    Type.SOURCE_REVIVED: "Purged source uploaded again",
    Type.RUN_CREATED: "Run queued",
    Type.RUN_ARTIFACT_WRITTEN: "A step's output stored",
    Type.RUN_COMPLETED: lambda about: f"Run completed with {counted(about['entity_count'], 'fact')}",
    Type.RUN_FAILED: lambda about: f"Run failed: {label(about['error_code']).lower()}",
    Type.JOB_CREATED: lambda about: f"Reinterpretation of {counted(about['source_count'], 'source')} started",
    Type.JOB_PAUSED: lambda about: f"Reinterpretation paused: {label(about['code']).lower()}",
    Type.JOB_CONTINUED: "Reinterpretation continued",
    Type.JOB_ENDED: lambda about: f"Reinterpretation {about['status']}",
    Type.JOB_PROMOTION_ASKED: lambda about: (
        "Reinterpretation " + ("promoted" if about["promotion"] == "promoting" else "rolled back")
    ),
    Type.BATCH_OBSERVED: _batch,
    Type.OBSERVATION_WITHDRAWN: "Correction withdrawn",
    Type.SCHEMA_REGISTERED: lambda about: f"Schema of {about['entity_type']} saved as version {about['version']}",
    Type.PACKAGE_FILE_ADDED: lambda about: f"{counted(len(about['files']), 'file')} added to a package",
    Type.PACKAGE_FILE_REMOVED: "File removed from a package",
    Type.PACKAGE_FINALIZED: lambda about: f"Package finalized with {counted(about['file_count'], 'file')}",
    Type.PACKAGE_DOWNLOADED: lambda about: f"Package {'zip' if about['what'] == 'archive' else 'manifest'} downloaded",
    Type.PACKAGE_RETENTION_EXTENDED: lambda about: f"Retention extended to {about['expires_at'][:10]}",
    Type.PACKAGE_MARKED_ELIGIBLE: "Package expired",
    Type.WEBHOOK_UPDATED: _webhook,
}


def sentence(event_type: str, payload: Payload) -> str:
    """A payload from another version may lack a key, and the event is then called by its type."""
    plain = label(" ".join(event_type.split(".")[1:]).replace("tenant", "account"))
    words = _WORDS.get(event_type, plain)
    try:
        return words if isinstance(words, str) else words(payload)
    except KeyError:
        return plain
