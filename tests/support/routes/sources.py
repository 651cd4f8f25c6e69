from tests.support.api import ok
from tests.support.samples import CONTACTS_CSV

ONE_BYTE = {"content": b"x", "headers": {"Content-Range": "bytes 0-0/1"}}


def full_upload(samples):
    upload_id = ok(samples.owner.post("/v1/uploads", json={"byte_size": 1}))["upload_id"]
    ok(samples.owner.patch(f"/v1/uploads/{upload_id}", **ONE_BYTE))
    return upload_id


def archived_source(samples):
    return ok(samples.owner.delete(f"/v1/sources/{samples.owner.store(b'archived')}"))["source_id"]


IDS = {
    "run": lambda samples: samples.owner.ingest(CONTACTS_CSV, "contacts.csv"),
    "source_id": lambda samples: samples["run"]["source_id"],
    "upload_id": full_upload,
}
REQUESTS = {
    ("post", "v1/sources"): lambda _: {"files": {"file": b"one"}},
    ("post", "v1/sources/batch"): lambda _: {"files": [("file", b"two"), ("file", b"")]},
    ("post", "v1/sources/{source_id}/restore"): lambda samples: {"ids": {"source_id": archived_source(samples)}},
    ("post", "v1/uploads"): lambda _: {"json": {"byte_size": 5}},
    ("patch", "v1/uploads/{upload_id}"): lambda _: dict(ONE_BYTE),
}
