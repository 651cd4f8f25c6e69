"""The OpenAPI document. Inputs are described by their serializers, and replies by `neotoma.shapes`."""

from collections.abc import Mapping
from typing import Any

from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from typing_extensions import is_typeddict

from neotoma import shapes
from neotoma.api.inputs import Input, NoInput

BINARY = {"type": "string", "format": "binary"}

_IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key",
    location="header",
    description="Sending the same request with the same key again, within a day, gives the first reply.",
)


def shape(kind: type) -> dict[str, Any]:
    return {"$ref": f"#/components/schemas/{kind.__name__}"}


def page_of(kind: type) -> dict[str, Any]:
    properties = {"results": {"type": "array", "items": shape(kind)}, "next": {"type": ["string", "null"]}}
    return {"type": "object", "required": list(properties), "properties": properties}


def describe(
    name: str,
    method: str,
    query: type[Input],
    body: type[Input] | None,
    *,
    replies: Mapping[int | tuple[int, str], Any],
    request: Mapping[str, Any] | None = None,
    headers: tuple[OpenApiParameter, ...] = (),
    public: bool = False,
) -> Any:
    """`replies` maps a status, with its media type unless that is JSON, to a schema, or to None for no body."""
    responses: dict[Any, Any] = {
        (status if isinstance(status, tuple) else (status, "application/json")): schema
        for status, schema in replies.items()
    }
    responses["default", "application/problem+json"] = OpenApiResponse(shape(shapes.Problem), "An error.")
    parameters: list[Any] = [*headers, *([] if query is NoInput else [query])]
    security: Any = [] if public else [{"token": []}]
    return extend_schema(
        operation_id=name,
        parameters=[*parameters, _IDEMPOTENCY_KEY] if method == "post" else parameters,
        request=request or (None if body in (None, NoInput) else {"application/json": body}),
        responses=responses,
        auth=security,
    )


def add_reply_shapes(result: dict[str, Any], **context: object) -> dict[str, Any]:
    # Only a request for the document pays for loading pydantic.
    from pydantic import TypeAdapter

    kinds: list[Any] = [
        (name, "serialization", TypeAdapter(kind)) for name, kind in vars(shapes).items() if is_typeddict(kind)
    ]
    _, schemas = TypeAdapter.json_schemas(kinds, ref_template="#/components/schemas/{model}")
    result["components"].setdefault("schemas", {}).update(schemas["$defs"])
    return result
