"""From what an extractor found to observations that are valid against their schemas."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from blake3 import blake3

from interpretation.warnings import WarningList, warning
from observations.drafts import Draft
from observations.schemas.schema import Schema

MAX_ANCHOR = 1000


class Drafter:
    """Loses nothing: a value that the schema refuses moves to the unknown fields, with a warning.

    It keeps the run's tallies as the facts stream through.
    """

    def __init__(
        self,
        schemas: Mapping[str, Schema],
        warnings: WarningList,
        account: object,
        attachment_ids: Mapping[str, str | None],
    ) -> None:
        self._schemas = schemas
        self.warnings = warnings
        self._account = str(account).strip() if type(account) in (str, int) else ""
        self._attachment_ids = attachment_ids
        self.count = 0
        self.unknown_field_count = 0
        self._confidence_sum = 0.0
        self._incomplete = False

    @property
    def confidence(self) -> Decimal:
        return Decimal(f"{self._confidence_sum / max(self.count, 1):.2f}")

    @property
    def completeness(self) -> str:
        return "unknown" if not self.count else "partial" if self._incomplete else "complete"

    def drafts(self, facts: Iterable[dict[str, Any]]) -> Iterator[Draft]:
        for fact in facts:
            draft = self._draft(fact)
            self.count += 1
            self.unknown_field_count += len(draft.unknown_fields)
            self._confidence_sum += draft.confidence
            for each in draft.warnings:
                self.warnings.add(each)
            yield draft

    def _draft(self, fact: dict[str, Any]) -> Draft:
        schema = self._schemas[fact["entity_type"]]
        fields, unknown = schema.split(fact["fields"])
        unknown |= fact["unknown_fields"]
        warnings = fact["warnings"]
        self._complete(schema.entity_type, fields)

        for violation in schema.violations(fields):
            if violation.field in fields:
                unknown[violation.field] = fields.pop(violation.field)
            warnings.append(warning("INVALID_VALUE", _located(violation.message, fact), violation.field))
        for name in schema.missing(fields):
            self._incomplete = True
            if not any(each["field"] == name and each["review"] for each in warnings):
                message = _located(f"The {schema.entity_type} has no `{name}`. Add it by a correction.", fact)
                warnings.append(warning("MISSING_FIELD", message, name))

        anchor = fact["anchor"]
        if anchor and len(anchor) > MAX_ANCHOR:
            anchor = blake3(anchor.encode()).hexdigest()
        return Draft(schema, fields, unknown, fact["evidence"], warnings, round(fact["confidence"], 2), anchor)

    def _complete(self, entity_type: str, fields: dict[str, Any]) -> None:
        """Add what only the service knows."""
        if entity_type == "transaction" and self._account:
            fields.setdefault("account", self._account)
        if entity_type == "email" and isinstance(fields.get("attachments"), list):
            for attachment in fields["attachments"]:
                if isinstance(attachment, dict):
                    attachment["source_id"] = self._attachment_ids.get(attachment.get("source_id") or "")


def _located(message: str, fact: Mapping[str, Any]) -> str:
    row = next((place["row"] for place in fact["evidence"].values() if "row" in place), None)
    return message if row is None else f"Row {row}: {message}"
