"""The built-in entity types."""

import json
from functools import cache
from importlib.resources import files

from observations.schemas.schema import Schema


@cache
def builtin_schemas() -> dict[str, Schema]:
    documents = sorted(files(__package__).joinpath("builtin").iterdir(), key=lambda document: document.name)
    schemas = (Schema(**json.loads(document.read_bytes())) for document in documents)
    return {schema.entity_type: schema for schema in schemas}
