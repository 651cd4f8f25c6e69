"""The shapes of queries and bodies. What their values mean is checked by the operations themselves."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields

from neotoma.api.bodies import json_object
from tenants.errors import Code, NeotomaError
from tenants.paging import DEFAULT_LIMIT, MAX_LIMIT

MAX_WAIT = 120


class Input(fields.Serializer[Any]):
    # A docstring here would become the description of every body in the OpenAPI document.

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """Refuses names that it does not know: a misspelt option that was ignored would be a silent guess."""
        form = _form_of(cls)
        if unknown := [name for name in data if name not in form.fields]:
            known = f"Use {', '.join(form.fields)}" if form.fields else "It takes none"
            detail = f"`{unknown[0]:.80}` is not an option of this request. {known}."
            raise NeotomaError(Code.INVALID_REQUEST, detail, field=unknown[0][:80])
        try:
            return dict(form.run_validation(data))
        except fields.ValidationError as error:
            errors = fields.as_serializer_error(error)
        detail = " ".join(f"`{name}`: {reasons[0]!s:.200}" for name, reasons in errors.items())
        raise NeotomaError(Code.INVALID_REQUEST, detail, field=next(iter(errors)))


@cache
def _form_of(kind: type[Input]) -> Input:
    """Validating keeps no state, and making a form's fields costs more than using them."""
    return kind()


def split_prefixed(data: Mapping[str, Any], prefix: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The entries whose names have the prefix, without it, and the others."""
    having = {name.removeprefix(prefix): value for name, value in data.items() if name.startswith(prefix)}
    return having, {name: value for name, value in data.items() if not name.startswith(prefix)}


class Text(fields.CharField):
    """Taken as it is: not trimmed, not made from a number, and with odd characters left for the operation to judge."""

    def __init__(self, **options: Any) -> None:
        super().__init__(trim_whitespace=False, **options)
        self.validators = []

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return data


@extend_schema_field({"type": "object"})
class JsonObject(fields.Field[Any, Any, Any, Any]):
    """An object, or its JSON text, which is how it travels in a query or a form."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if isinstance(data, str):
            return json_object(data, f"`{self.field_name}`")
        if not isinstance(data, dict):
            raise fields.ValidationError("Must be a JSON object.")
        return data


@extend_schema_field({})
class AnyValue(fields.Field[Any, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Any:
        return data


@extend_schema_field(
    {
        "type": "object",
        "additionalProperties": False,
        "properties": {
            "extractor_type": {"enum": ["auto", "rule_based", "llm"]},
            "model": {"type": "string"},
            "entity_type": {"type": "string", "description": "Read the file as this type."},
            "account": {"type": "string", "description": "The account of a statement that names none."},
            "locale": {"type": "string", "description": "Settles ambiguous dates and numbers, such as de or en_US."},
            "reuse": {"type": "boolean", "description": "False reads and recognises the file anew."},
        },
    }
)
class Config(JsonObject):
    pass


class NoInput(Input):
    pass


class Wait(Input):
    wait = fields.FloatField(
        min_value=0, max_value=MAX_WAIT, default=0, help_text="Seconds to wait for the run to end."
    )

    def validate_wait(self, seconds: float) -> float:
        if math.isnan(seconds):
            raise fields.ValidationError("A valid number is required.")
        return seconds


class Paging(Input):
    limit = fields.IntegerField(min_value=1, max_value=MAX_LIMIT, default=DEFAULT_LIMIT)
    cursor = fields.CharField(default=None, help_text="Set by `next`.")


class SourceFilters(Paging):
    archived = fields.BooleanField(default=False, help_text="List the archived sources instead.")
    content_hash = fields.CharField(default=None)
    parent_source_id = fields.UUIDField(default=None)


class BatchOptions(Input):
    interpret = fields.BooleanField(required=False, help_text="True unless given.")
    interpretation_config = Config(required=False, allow_null=True)
    source_metadata = JsonObject(required=False, allow_null=True)
    source_agent_id = Text(required=False, allow_null=True, help_text="The program or agent that sends it.")


class FileOptions(BatchOptions):
    file_name = Text(required=False, allow_null=True, allow_blank=True)
    mime_type = Text(required=False, allow_null=True, allow_blank=True)


class UploadQuery(FileOptions, Wait):
    pass


class BatchQuery(BatchOptions, Wait):
    pass


class InlineUpload(FileOptions):
    content = Text(required=False, allow_blank=True, help_text="The file in base64.")
    external_url = fields.CharField(required=False, max_length=8000, help_text="A public http or https URL to fetch.")


class NewUpload(FileOptions):
    byte_size = fields.IntegerField()
    options = JsonObject(required=False, allow_null=True, help_text="The same options, as one object.")
