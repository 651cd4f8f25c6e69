"""What a caller says about a file, beside its bytes."""

import re
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import orjson
from django.conf import settings

from sources.models import SourceType
from sources.models.sources import MAX_FILE_NAME
from tenants.errors import Code, NeotomaError, invalid
from tenants.storable import MAX_VALUE_BYTES, why_unstorable

MIME_TYPE = re.compile(r"\s*([\w.+-]{1,100}/[\w.+-]{1,150})\s*(;.*)?", re.ASCII | re.DOTALL)


@dataclass(frozen=True)
class SourceDetails:
    """Checked on creation. The name and the MIME type are only hints about the content."""

    file_name: str | None = None
    mime_type: str | None = None
    source_metadata: dict[str, Any] = field(default_factory=dict)
    source_type: SourceType = SourceType.UPLOAD
    source_agent_id: str | None = None
    parent_source_id: UUID | None = None
    depth: int = 0

    def __post_init__(self) -> None:
        if self.file_name and len(self.file_name) > MAX_FILE_NAME:
            raise invalid("file_name", f"is longer than {MAX_FILE_NAME} characters")
        if self.mime_type and not MIME_TYPE.fullmatch(self.mime_type):
            raise invalid("mime_type", "must look like `text/csv`")
        if self.source_agent_id and (len(self.source_agent_id) > 200 or not self.source_agent_id.isprintable()):
            raise invalid("source_agent_id", "must be at most 200 printable characters")
        if not isinstance(self.source_metadata, dict):
            raise invalid("source_metadata", "must be a JSON object")
        if reason := why_unstorable(self.source_metadata, settings.MAX_NESTING):
            raise invalid("source_metadata", reason)
        if len(orjson.dumps(self.source_metadata)) > MAX_VALUE_BYTES:
            raise NeotomaError(
                Code.LIMIT_EXCEEDED,
                "`source_metadata` would take more than 64 KB. Upload larger data as a file of its own.",
                field="source_metadata",
            )


def usable_mime_type(hint: str | None) -> str | None:
    """For a type that came from a header or another file, where a malformed one is not the caller's fault."""
    match = MIME_TYPE.fullmatch(hint or "")
    return match[1].lower() if match else None
