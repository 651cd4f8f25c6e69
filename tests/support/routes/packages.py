from uuid import uuid4

from django.utils import timezone

from sources.models import Package
from sources.retention.expiry import mark_expired
from tenants.scope import tenant_transaction
from tests.support.api import ok

NEW = {"name": "Sample", "retention_class": "transient"}
REASON = {"reason": "A dispute"}
PACKAGE = "v1/packages/{package_id}"


def open_package(owner, *source_ids, **details):
    package_id = ok(owner.post("/v1/packages", json=NEW | details))["package_id"]
    if source_ids:
        ok(owner.post(f"/v1/packages/{package_id}/files/batch", json={"files": [{"source_id": s} for s in source_ids]}))
    return package_id


def sealed_package(owner, *source_ids, **details):
    return ok(owner.post(f"/v1/packages/{open_package(owner, *source_ids, **details)}/finalize"))["package_id"]


def let_expire(owner, package_id):
    """Its time is up, and the sweep has been."""
    with tenant_transaction(owner.actor):
        Package.objects.filter(id=package_id).update(expires_at=timezone.now())
    mark_expired()
    return package_id


def new_source(samples):
    return samples.owner.store(uuid4().bytes)


def when_sealed(samples):
    return {"ids": {"package_id": samples["sealed"]}}


IDS = {
    "package_id": lambda samples: open_package(samples.owner, new_source(samples)),
    "sealed": lambda samples: sealed_package(samples.owner, new_source(samples)),
    "file_id": lambda samples: samples.owner.every(f"/v1/packages/{samples['package_id']}/files")[0]["file_id"],
    "hold_id": lambda samples: ok(
        samples.owner.post(f"/v1/packages/{samples['package_id']}/retention/holds", json=REASON)
    )["hold_id"],
}
REQUESTS = {
    ("post", "v1/packages"): lambda _: {"json": NEW},
    ("patch", PACKAGE): lambda _: {"json": {"name": "Renamed"}},
    ("post", f"{PACKAGE}/files"): lambda samples: {"json": {"source_id": new_source(samples)}},
    ("post", f"{PACKAGE}/files/batch"): lambda samples: {"json": {"files": [{"source_id": new_source(samples)}]}},
    ("get", f"{PACKAGE}/manifest"): when_sealed,
    ("get", f"{PACKAGE}/manifest.json"): when_sealed,
    ("get", f"{PACKAGE}/archive"): when_sealed,
    ("post", f"{PACKAGE}/purge"): lambda samples: {"ids": {"package_id": let_expire(samples.owner, samples["sealed"])}},
    ("post", f"{PACKAGE}/retention/extensions"): lambda _: {"json": REASON | {"until": "2999-01-01T00:00:00Z"}},
    ("post", f"{PACKAGE}/retention/holds"): lambda _: {"json": REASON},
    ("post", f"{PACKAGE}/retention/holds/{{hold_id}}/release"): lambda _: {"json": REASON},
    ("post", "v1/metadata-schemas"): lambda _: {"json": {"slug": "any.v1", "json_schema": {"type": "object"}}},
    ("post", "v1/sources/{source_id}/purge"): lambda samples: {
        "ids": {"source_id": ok(samples.owner.delete(f"/v1/sources/{new_source(samples)}"))["source_id"]}
    },
}
