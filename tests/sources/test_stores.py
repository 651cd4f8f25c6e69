"""One contract for both stores, then what only S3 has."""

import hashlib
import random
from uuid import uuid4

import httpx
import pytest
from django.core.files.base import ContentFile

from neotoma import connections
from neotoma.embedded.layout import Layout
from sources.storage.local import LocalStore
from sources.storage.s3 import S3Store
from tests.support.api import at_once
from tests.support.servers import http_server

KB, MB = 1024, 1024**2


@pytest.fixture(params=["local", "s3"])
def store(request, tmp_path):
    return (
        LocalStore(tmp_path / "objects") if request.param == "local" else request.getfixturevalue("seaweedfs").store()
    )


@pytest.fixture
def key():
    return f"sources/{uuid4()}/hash"


@pytest.fixture
def file_of(tmp_path):
    def make(size):
        path = tmp_path / f"file-{size}"
        path.write_bytes(random.Random(size).randbytes(size))
        return path

    return make


def digest(content):
    return hashlib.sha256(content if isinstance(content, bytes) else b"".join(content)).hexdigest()


@pytest.mark.parametrize("size", [0, 1, KB, 8 * MB, 8 * MB + 1, 20 * MB])
def test_what_is_put_comes_back_in_bounded_chunks(store, key, file_of, size):
    file = file_of(size)
    store.put_file(key, file)

    chunks = list(store.read_range(key))
    assert digest(chunks) == digest(file.read_bytes())
    assert all(len(chunk) <= MB for chunk in chunks)


@pytest.mark.parametrize(("start", "length"), [(0, 1), (5, 10), (MB - 1, MB + 2), (3 * MB - 4, None), (0, None)])
def test_a_range_is_read(store, key, file_of, start, length):
    file = file_of(3 * MB)
    store.put_file(key, file)
    assert digest(store.read_range(key, start, length)) == digest(file.read_bytes()[start:][:length])


def test_a_missing_key_fails_before_any_chunk_is_asked_for(store, key):
    assert not store.exists(key)
    with pytest.raises(FileNotFoundError):
        store.read_range(key)


def test_writing_one_key_from_many_threads_keeps_the_key_and_the_bytes(store, key, file_of):
    file = file_of(100 * KB)
    at_once(4, lambda _: store.put_file(key, file))
    assert digest(store.read_range(key)) == digest(file.read_bytes())
    assert store.listdir(key.removesuffix("/hash")) == ([], ["hash"])


def test_an_object_outlives_the_file_it_came_from(store, key, file_of):
    file = file_of(KB)
    expected = digest(file.read_bytes())
    store.put_file(key, file)
    file.unlink()
    assert digest(store.read_range(key)) == expected


def test_deleting_twice_is_harmless(store, key, file_of):
    store.put_file(key, file_of(1))
    assert store.exists(key)
    store.delete(key)
    store.delete(key)
    assert not store.exists(key)


def test_djangos_own_interface_works_and_never_renames(store, key):
    assert [store.save(key, ContentFile(b"same")) for _ in range(2)] == [key, key]
    with store.open(key) as file:
        assert (file.read(), store.size(key)) == (b"same", 4)


def test_a_working_store_is_healthy(store):
    store.create()
    assert store.check_health() is None


@pytest.mark.parametrize("options", [{"secret_key": "wrong"}, {"bucket_name": "no-such-bucket"}])
def test_s3_with_a_wrong_setting_is_unhealthy(seaweedfs, options):
    with pytest.raises(OSError, match="S3 answered"):
        seaweedfs.store(**options).check_health()


def relay(seaweedfs, exchange, body):
    """Pass a request on as it was signed."""
    headers = {name: value for name, value in exchange.headers.items() if name.lower() != "expect"}
    with httpx.Client(trust_env=False, verify=False) as client:
        reply = client.send(
            httpx.Request(exchange.command, seaweedfs.url + exchange.path, headers=headers, content=body)
        )
    kept = {"ETag": reply.headers["ETag"]} if "ETag" in reply.headers else {}
    exchange.answer(reply.status_code, reply.content, **kept)


@pytest.mark.parametrize("size", [KB, 12 * MB])
def test_s3_that_refuses_checksum_trailers_and_fails_each_body_once_still_takes_it(seaweedfs, key, file_of, size):
    failed = set()

    def picky(exchange):
        body = exchange.body()
        names = " ".join(exchange.headers).lower()
        if "checksum" in names or "x-amz-trailer" in names or "aws-chunked" in str(exchange.headers):
            exchange.answer(501)
        elif exchange.command == "PUT" and exchange.path not in failed:
            failed.add(exchange.path)
            exchange.answer(503)
        else:
            relay(seaweedfs, exchange, body)

    file = file_of(size)
    with http_server(picky) as port:
        seaweedfs.store(endpoint_url=f"http://127.0.0.1:{port}").put_file(key, file)

    assert len(failed) == (1 if size == KB else 2)
    assert digest(seaweedfs.store().read_range(key)) == digest(file.read_bytes())


@pytest.mark.parametrize("size", [KB, 12 * MB])
def test_bytes_damaged_on_the_way_to_s3_are_refused_and_leave_nothing(seaweedfs, key, file_of, size):
    def damaging(exchange):
        body = exchange.body()
        relay(seaweedfs, exchange, bytes([body[0] ^ 1]) + body[1:] if exchange.command == "PUT" else body)

    with http_server(damaging) as port, pytest.raises(OSError, match="S3 answered"):
        seaweedfs.store(endpoint_url=f"http://127.0.0.1:{port}").put_file(key, file_of(size))

    store = seaweedfs.store()
    assert not store.exists(key)
    assert not store.client.list_multipart_uploads(Bucket=seaweedfs.BUCKET, Prefix=key).get("Uploads")


@pytest.mark.parametrize("size", [KB, 12 * MB])
def test_the_s3_settings_reach_the_stored_object(seaweedfs, key, file_of, tmp_path, monkeypatch, size):
    sent = []

    def noting(exchange):
        sent.append(exchange.headers)
        relay(seaweedfs, exchange, exchange.body())

    with http_server(noting) as port:
        for name, value in {
            "NEOTOMA_S3_BUCKET": seaweedfs.BUCKET,
            "NEOTOMA_S3_PREFIX": "/some/prefix/",
            "NEOTOMA_S3_STORAGE_CLASS": "STANDARD_IA",
            "NEOTOMA_S3_ENCRYPTION": "AES256",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_REGION": "eu-west-3",
            "AWS_ACCESS_KEY_ID": seaweedfs.ACCESS_KEY,
            "AWS_SECRET_ACCESS_KEY": seaweedfs.SECRET_KEY,
        }.items():
            monkeypatch.setenv(name, value)
        file = file_of(size)
        S3Store(**connections.storage(Layout(tmp_path))["OPTIONS"]).put_file(key, file)

    assert "/eu-west-3/s3/" in sent[0]["Authorization"]
    assert (sent[0]["x-amz-storage-class"], sent[0]["x-amz-server-side-encryption"]) == ("STANDARD_IA", "AES256")
    assert digest(seaweedfs.store().read_range(f"some/prefix/{key}")) == digest(file.read_bytes())
