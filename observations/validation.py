"""Checking values that a caller asserts. Unlike a value read from a file, a bad one is sent back."""

from collections.abc import Mapping
from typing import Any

import orjson
from django.conf import settings

from observations.schemas.schema import Schema, Violation
from sources.details import SourceDetails
from tenants.errors import Code, NeotomaError
from tenants.sizes import readable_size
from tenants.storable import clean_text, why_unstorable


def checked_values(schema: Schema, values: Mapping[str, Any], *, whole: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """The schema's fields in their stored form, and the unknown ones. A `whole` entity needs its required fields."""
    for name, value in values.items():
        if reason := why_unstorable({name: value}, settings.MAX_NESTING):
            raise _refusal(schema, [Violation(clean_text(name), f"`{clean_text(name):.80}` {reason}.")])
    if len(orjson.dumps(values)) > settings.MAX_INLINE_BYTES:
        # Facts are not charged against the storage quota, so they must not be a way round it.
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"One entity's values may take {readable_size(settings.MAX_INLINE_BYTES)}. Upload larger data as a file.",
            limit="NEOTOMA_MAX_INLINE_BYTES",
        )
    fields, unknown = schema.split(values)
    fields = schema.normalise(fields)
    violations = schema.violations(fields)
    if whole:
        filled = {name: value for name, value in fields.items() if not _is_blank(value)}
        violations += [Violation(name, f"`{name}` is required.") for name in schema.missing(filled)]
        if not violations and not filled:
            violations.append(Violation(None, f"Give at least one of {', '.join(schema.properties)}."))
        violations = violations or schema.violations_as_a_whole(fields | unknown)
    if violations:
        raise _refusal(schema, violations[:20])
    return fields, unknown


def checked_agent(source_agent_id: str | None) -> str | None:
    """By the rule for a source's."""
    return SourceDetails(source_agent_id=source_agent_id or None).source_agent_id


def _is_blank(value: object) -> bool:
    return value is None or value == [] or (isinstance(value, str) and not value.strip())


def _refusal(schema: Schema, violations: list[Violation]) -> NeotomaError:
    return NeotomaError(
        Code.SCHEMA_VIOLATION,
        f"Not a valid {schema.entity_type}: {' '.join(violation.message for violation in violations)}",
        field=violations[0].field,
        errors=[{"field": violation.field, "message": violation.message} for violation in violations],
    )
