"""The one error type. It imports nothing from Django, so that pure code can raise it too."""

from enum import StrEnum


class Code(StrEnum):
    """Stable names that clients branch on."""

    INVALID_REQUEST = "INVALID_REQUEST"
    UNAUTHENTICATED = "UNAUTHENTICATED"
    FORBIDDEN = "FORBIDDEN"
    NOT_FOUND = "NOT_FOUND"
    STORAGE_PENDING = "STORAGE_PENDING"
    STORAGE_FAILED = "STORAGE_FAILED"
    INTERPRETATION_IN_PROGRESS = "INTERPRETATION_IN_PROGRESS"
    RETENTION_ACTIVE = "RETENTION_ACTIVE"
    PACKAGE_FINALIZED = "PACKAGE_FINALIZED"
    PURGED = "PURGED"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    SCHEMA_VIOLATION = "SCHEMA_VIOLATION"
    STORAGE_QUOTA_EXCEEDED = "STORAGE_QUOTA_EXCEEDED"
    INTERPRETATION_QUOTA_EXCEEDED = "INTERPRETATION_QUOTA_EXCEEDED"
    RATE_LIMITED = "RATE_LIMITED"
    UNAVAILABLE = "UNAVAILABLE"
    SYSTEM_ERROR = "SYSTEM_ERROR"

    # These only ever end a run.
    DAMAGED_FILE = "DAMAGED_FILE"
    PASSWORD_REQUIRED = "PASSWORD_REQUIRED"
    OCR_UNAVAILABLE = "OCR_UNAVAILABLE"
    TIMEOUT = "TIMEOUT"
    WORKER_LOST = "WORKER_LOST"
    CANCELLED = "CANCELLED"
    SNAPSHOT_INVALID = "SnapshotInvalid"
    MODEL_UNAVAILABLE = "MODEL_UNAVAILABLE"
    MODEL_ACCOUNT_EXHAUSTED = "MODEL_ACCOUNT_EXHAUSTED"
    MODEL_MISCONFIGURED = "MODEL_MISCONFIGURED"
    MODEL_REFUSED = "MODEL_REFUSED"
    MODEL_BAD_REPLY = "MODEL_BAD_REPLY"


# Failures that say nothing about the file. A run that ends in one is refunded, and a later run may well succeed.
SYSTEM_FAULTS = frozenset(
    {Code.SYSTEM_ERROR, Code.UNAVAILABLE, Code.TIMEOUT, Code.WORKER_LOST, Code.OCR_UNAVAILABLE, Code.SNAPSHOT_INVALID}
    | {Code.MODEL_UNAVAILABLE, Code.MODEL_ACCOUNT_EXHAUSTED, Code.MODEL_MISCONFIGURED, Code.MODEL_BAD_REPLY}
)


class NeotomaError(Exception):
    """A refusal or failure with a stable code, and a sentence that says what to do about it.

    `context` holds values that a program may want beside the sentence, such as the field at fault.
    """

    def __init__(self, code: Code, detail: str, **context: object) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.context = context

    def __str__(self) -> str:
        return self.detail


def invalid(field: str, reason: str) -> NeotomaError:
    """`reason` goes on from the field's name, without a full stop."""
    return NeotomaError(Code.INVALID_REQUEST, f"`{field}` {reason}.", field=field)


def not_found(kind: str) -> NeotomaError:
    """The same answer for an unknown id and for another tenant's."""
    return NeotomaError(Code.NOT_FOUND, f"There is no such {kind}. Check the id.")
