"""Entities and their types."""

import os
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any, cast
from uuid import uuid4

from neotoma import shapes
from neotoma.client.routes import Id, Listing, Routes, given, path_of
from neotoma.client.sending import Content, opened, send
from tenants.errors import Code, NeotomaError

# Within what a server takes inline, even one that is set to take little.
SMALL_ATTACHMENT_BYTES = 256 * 1024


class EntityOperations(Routes):
    def ingest_structured(
        self,
        entity_type: str,
        properties: Mapping[str, Any],
        *,
        raw_file: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> shapes.StructuredWrite:
        """State facts outright. They land on the entity with the same identity, and outrank what files say.

        `raw_file` is kept, unread, as their source. `options` are the route's, such as `raw_content`.
        """
        body = given(entity_type=entity_type, properties=dict(properties), **options)
        if raw_file is not None:
            if body.keys() & {"raw_content", "raw_content_base64", "source_id"}:
                raise NeotomaError(Code.INVALID_REQUEST, "Give a raw file or raw content, not both.")
            with opened(raw_file) as content:
                body |= self._attachment(content, body)
        return cast(shapes.StructuredWrite, self.call("POST", "/v1/entities", body=body))

    def ingest_structured_batch(
        self, entities: Iterable[Mapping[str, Any]], **options: Any
    ) -> list[shapes.StructuredWrite]:
        """Each has `entity_type` and `properties`. All are written, or none."""
        reply = self.call("POST", "/v1/entities/batch", body=given(entities=list(entities), **options))
        return cast(list[shapes.StructuredWrite], reply["results"])

    def correct(
        self, entity_id: Id, field: str, value: Any, *, reason: str | None = None, source_agent_id: str | None = None
    ) -> shapes.Correction:
        """Outranks everything else, and outlasts reinterpretation. None clears the field."""
        body = {"field": field, "value": value, **given(reason=reason, source_agent_id=source_agent_id)}
        return cast(shapes.Correction, self.call("POST", f"{_entity(entity_id)}/corrections", body=body))

    def withdraw_correction(self, entity_id: Id, observation_id: Id) -> None:
        self.call(
            "DELETE", _entity(entity_id) + path_of("/corrections/{observation_id}", observation_id=observation_id)
        )

    def get_entity(self, entity_id: Id, *, as_of: datetime | str | None = None) -> shapes.Entity:
        return cast(shapes.Entity, self.call("GET", _entity(entity_id), query={"as_of": as_of}))

    def list_entities(
        self, entity_type: str | None = None, *, fields: Mapping[str, Any] | None = None, **filters: Any
    ) -> Listing[shapes.Entity]:
        """`fields` is like `{"currency": "EUR", "total.gte": 100}`. `filters` are the route's, such as `order`."""
        return self.listing("/v1/entities", **_selection(entity_type, fields, filters))

    def export_entities(
        self,
        entity_type: str | None = None,
        *,
        format: str = "csv",
        fields: Mapping[str, Any] | None = None,
        **filters: Any,
    ) -> Iterator[bytes]:
        """What `list_entities` gives, as `csv`, `xlsx` or `jsonl`."""
        return self.download(
            "/v1/entities/export", query={"format": format, **_selection(entity_type, fields, filters)}
        )

    def search(
        self, query: str, *, kind: str | None = None, entity_type: str | None = None
    ) -> Listing[shapes.SearchHit]:
        """The best first. `kind` is `entity` or `source`."""
        return self.listing("/v1/search", q=query, kind=kind, entity_type=entity_type)

    def get_provenance(self, entity_id: Id, field: str) -> shapes.Provenance:
        """Where a field's value came from, and the values that lost."""
        path = _entity(entity_id) + path_of("/provenance/{field}", field=field)
        return cast(shapes.Provenance, self.call("GET", path))

    def list_entity_observations(self, entity_id: Id) -> Listing[shapes.Observation]:
        """All that was ever said about it, oldest first."""
        return self.listing(f"{_entity(entity_id)}/observations")

    def list_duplicates(self, entity_type: str | None = None) -> Listing[shapes.Duplicate]:
        """Entities that look like an older one, and may be worth merging into it."""
        return self.listing("/v1/duplicates", entity_type=entity_type)

    def merge_entities(self, entity_id: Id, *, into: Id) -> shapes.Entity:
        """Returns the survivor, to which `entity_id` then leads."""
        return cast(shapes.Entity, self.call("POST", f"{_entity(entity_id)}/merge", body={"into": into}))

    def unmerge_entity(self, entity_id: Id) -> shapes.Entity:
        return cast(shapes.Entity, self.call("POST", f"{_entity(entity_id)}/unmerge"))

    def confirm_entity(self, entity_id: Id) -> shapes.Entity:
        """Clears `needs_review`."""
        return cast(shapes.Entity, self.call("POST", f"{_entity(entity_id)}/confirm"))

    def delete_entity(self, entity_id: Id) -> None:
        """No reinterpretation brings it back, but `restore_entity` does."""
        self.call("DELETE", _entity(entity_id))

    def list_deleted_entities(self) -> Listing[shapes.DeletedEntity]:
        return self.listing("/v1/tombstones")

    def restore_entity(self, entity_id: Id) -> shapes.Entity:
        return cast(shapes.Entity, self.call("POST", f"{_entity(entity_id)}/restore"))

    def list_schemas(self) -> Listing[shapes.EntitySchema]:
        return self.listing("/v1/schemas")

    def register_schema(self, entity_type: str, json_schema: Mapping[str, Any], **options: Any) -> shapes.EntitySchema:
        """A type of your own, or more fields for one. `options` are `identity` and `merge_policies`."""
        body = given(entity_type=entity_type, json_schema=dict(json_schema), **options)
        return cast(shapes.EntitySchema, self.call("POST", "/v1/schemas", body=body))

    def _attachment(self, content: Content, write: Mapping[str, Any]) -> dict[str, Any]:
        if content.size <= SMALL_ATTACHMENT_BYTES:
            return {"raw_content_base64": b64encode(content.piece(0)).decode(), "raw_file_name": content.name}
        # Tried first with a source that does not exist, so that no file is stored for a write that would be refused.
        try:
            self.call("POST", "/v1/entities", body={**write, "source_id": uuid4()})
        except NeotomaError as error:
            if error.code != Code.NOT_FOUND:
                raise
        options = given(interpret=False, source_agent_id=write.get("source_agent_id"))
        return {"source_id": send(self, content, options)["source_id"]}


def _entity(entity_id: Id) -> str:
    return path_of("/v1/entities/{entity_id}", entity_id=entity_id)


def _selection(entity_type: str | None, fields: Mapping[str, Any] | None, filters: Mapping[str, Any]) -> dict[str, Any]:
    return {"entity_type": entity_type, **filters, **{f"field.{name}": value for name, value in (fields or {}).items()}}
