"""The built-in entity types."""

import json
from functools import cache
from importlib.resources import files

from observations.schemas.schema import Schema
from tenants.errors import Code, NeotomaError


@cache
def builtin_schemas() -> dict[str, Schema]:
    documents = sorted(files(__package__).joinpath("builtin").iterdir(), key=lambda document: document.name)
    schemas = (Schema(**json.loads(document.read_bytes())) for document in documents)
    return {schema.entity_type: schema for schema in schemas}


def get_schema(entity_type: str, *, unknown: Code = Code.SCHEMA_VIOLATION) -> Schema:
    schemas = builtin_schemas()
    if entity_type not in schemas:
        raise NeotomaError(
            unknown,
            f"There is no `entity_type` {entity_type!r:.80}. Choose from {', '.join(schemas)}.",
            field="entity_type",
        )
    return schemas[entity_type]
