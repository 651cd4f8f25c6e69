"""Tenants' JSON Schemas for the metadata of packages. A registered one never changes."""

import re
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any
from uuid import UUID

import orjson
from django.conf import settings

from ledger.events import EventType, append, digest_of
from sources.models import MetadataSchema
from sources.packages import schema_judge
from sources.packages.checks import check_json
from tenants.errors import Code, NeotomaError, invalid
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, release_connection, require_write, tenant_transaction

_SLUG = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")
_judges = threading.BoundedSemaphore(4)


def register_schema(*, actor: Actor, slug: str, json_schema: dict[str, Any]) -> tuple[MetadataSchema, bool]:
    """The schema, and whether it is new. A `$ref` may point only within the schema: nothing is ever fetched."""
    require_write(actor)
    if not _SLUG.fullmatch(slug) or _as_id(slug):
        raise invalid("slug", "must be 1 to 200 letters, digits, dots, dashes or underscores, and not a UUID")
    check_json("json_schema", json_schema)
    if fault := _judge("json_schema", schema=json_schema).get("fault"):
        raise invalid("json_schema", f"is not a usable JSON Schema: {fault}")
    candidate = MetadataSchema(user_id=actor.user_id, slug=slug, json_schema=json_schema)
    digest = digest_of(json_schema)
    with tenant_transaction(actor):
        MetadataSchema.objects.bulk_create([candidate], ignore_conflicts=True)
        schema = MetadataSchema.objects.get(slug=slug)
        if schema.id == candidate.id:
            append(
                actor,
                EventType.METADATA_SCHEMA_REGISTERED,
                schema.id,
                slug_digest=digest_of(slug),
                schema_digest=digest,
            )
    if digest_of(schema.json_schema) != digest:
        raise invalid("slug", "names another schema already. Register this one under a new slug")
    return schema, schema.id == candidate.id


def list_schemas(*, actor: Actor, page: PageRequest = FIRST_PAGE) -> Page[MetadataSchema]:
    """Oldest first."""
    with tenant_transaction(actor):
        return paginate(MetadataSchema.objects.all(), page, "id")


def find_schema(actor: Actor, slug_or_id: str) -> MetadataSchema:
    schema_id = _as_id(slug_or_id)
    named = {"id": schema_id} if schema_id else {"slug": slug_or_id}
    with tenant_transaction(actor):
        schema = MetadataSchema.objects.filter(**named).first() if _SLUG.fullmatch(slug_or_id) else None
    if schema is None:
        raise invalid("metadata_schema", "is not the slug or the id of one of your metadata schemas")
    return schema


def require_conforming(schema: MetadataSchema, metadata: dict[str, Any]) -> None:
    found = _judge("metadata", schema=schema.json_schema, instance=metadata)["violations"]
    errors = [{"field": ".".join(["metadata", *path])[:200], "message": message} for path, message in found]
    if errors:
        detail = " ".join(f"`{each['field']}`: {each['message']}." for each in errors[:3])
        raise NeotomaError(
            Code.SCHEMA_VIOLATION,
            f"The metadata does not fit the schema {schema.slug}. {detail}",
            field=errors[0]["field"],
            errors=errors,
        )


def _as_id(text: str) -> UUID | None:
    with suppress(ValueError):
        return UUID(text)
    return None


def _judge(field: str, **asked: object) -> dict[str, Any]:
    release_connection()
    busy = NeotomaError(Code.UNAVAILABLE, "The server is too busy to check a schema now. Try again shortly.")
    if not _judges.acquire(timeout=settings.LOCK_TIMEOUT):
        raise busy
    try:
        ended = subprocess.run(
            [sys.executable, "-P", schema_judge.__file__],
            input=orjson.dumps(asked),
            capture_output=True,
            timeout=settings.LOCK_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise busy from None
    finally:
        _judges.release()
    if ended.returncode < 0:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"Checking `{field}` took more than {schema_judge.CPU_SECONDS} s of work, or too much memory. "
            "Simplify the schema's references and patterns.",
            field=field,
        )
    if ended.returncode:
        raise RuntimeError(f"The schema check failed: {ended.stderr[-2000:].decode(errors='replace')}")
    answer: dict[str, Any] = orjson.loads(ended.stdout)
    return answer
