"""Bytes in an S3-compatible store."""

import base64
import hashlib
import math
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from s3transfer.utils import ReadFileChunk, signal_not_transferring, signal_transferring
from storages.backends.s3 import S3Storage

from sources.files import CHUNK_BYTES, chunks_of

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import CompletedPartTypeDef

PART_BYTES = 8 * 1024 * 1024
MAX_PARTS = 10_000
_DEFAULT_REGIONS = ("us-east-1", "aws-global")


class S3Store(S3Storage):  # type: ignore[misc]
    """django-storages' back end, with streamed transfers: its own `open` holds a whole object in memory.

    Every request that carries bytes also carries their Content-MD5, so the store refuses damaged ones. That header
    works on every store, which the checksum trailers that boto3 sends by default do not.
    """

    backend_id = "s3"

    def __init__(self, *, timeout: float = 30, **options: Any) -> None:
        config = Config(
            connect_timeout=min(timeout, 5),
            read_timeout=timeout,
            retries={"mode": "standard", "total_max_attempts": 2},
            max_pool_connections=64,
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
            s3={"addressing_style": options.pop("addressing_style", "auto")},
        )
        super().__init__(client_config=config, file_overwrite=True, **options)
        self._client: S3Client | None = None
        self._client_lock = threading.Lock()

    @property
    def client(self) -> "S3Client":
        # One for all threads: a client is thread-safe, and django-storages would build one for each.
        with self._client_lock:
            if self._client is None:
                self._client = self.connection.meta.client
                # A body is also read to sign it. With these, only sending it counts as progress.
                self._client.meta.events.register_first("request-created.s3", signal_not_transferring)
                self._client.meta.events.register_last("request-created.s3", signal_transferring)
            return self._client

    def takes_at_once(self, path: Path) -> bool:
        return False

    def put_file(self, key: str, path: Path, on_progress: Callable[[], None] | None = None) -> None:
        size = path.stat().st_size
        progress = on_progress or (lambda: None)
        with as_os_errors():
            target, parameters = self._address(key), self.get_object_parameters(key)
            progress()
            if size > PART_BYTES:
                self._put_parts(target, parameters, path, size, progress)
                return
            with _part(path, 0, size, progress) as part:
                self.client.put_object(**target, **parameters, **part)

    def put_files(self, paths_by_key: Mapping[str, Path]) -> None:
        for key, path in paths_by_key.items():
            self.put_file(key, path)

    def read_range(self, key: str, start: int = 0, length: int | None = None) -> Generator[bytes]:
        last = "" if length is None else start + length - 1
        span: dict[str, Any] = {} if (start, length) == (0, None) else {"Range": f"bytes={start}-{last}"}
        with as_os_errors():
            body = self.client.get_object(**self._address(key), **span)["Body"]
        return chunks_of(cast(IO[bytes], _Download(body)))

    def local_path(self, key: str) -> None:
        return None

    def exists(self, name: str) -> bool:
        try:
            with as_os_errors():
                self.client.head_object(**self._address(name))
        except FileNotFoundError:
            return False
        return True

    def delete(self, name: str) -> None:
        with as_os_errors():
            self.client.delete_object(**self._address(name))

    def keys_under(self, folder: str, limit: int) -> list[str]:
        prefix = self._normalize_name(folder) + "/"
        with as_os_errors():
            listed = self.client.list_objects_v2(Bucket=self.bucket_name, Prefix=prefix, MaxKeys=limit)
        return [f"{folder}/{each['Key'].removeprefix(prefix)}" for each in listed.get("Contents", ())]

    def create(self) -> None:
        try:
            self.check_health()
        except FileNotFoundError:
            region = self.client.meta.region_name
            # S3 refuses to be told the one region that is its default.
            elsewhere: dict[str, Any] = {"CreateBucketConfiguration": {"LocationConstraint": region}}
            with as_os_errors():
                self.client.create_bucket(Bucket=self.bucket_name, **({} if region in _DEFAULT_REGIONS else elsewhere))

    def check_health(self) -> None:
        with as_os_errors():
            self.client.head_bucket(Bucket=self.bucket_name)

    def _address(self, key: str) -> dict[str, Any]:
        return {"Bucket": self.bucket_name, "Key": self._normalize_name(key)}

    def _put_parts(
        self, target: dict[str, Any], parameters: dict[str, Any], path: Path, size: int, progress: Callable[[], None]
    ) -> None:
        part_bytes = max(PART_BYTES, math.ceil(size / MAX_PARTS))
        upload: dict[str, Any] = dict(
            target, UploadId=self.client.create_multipart_upload(**target, **parameters)["UploadId"]
        )
        try:
            parts: list[CompletedPartTypeDef] = []
            for number, start in enumerate(range(0, size, part_bytes), start=1):
                with _part(path, start, part_bytes, progress) as part:
                    reply = self.client.upload_part(**upload, **part, PartNumber=number)
                parts.append({"PartNumber": number, "ETag": reply["ETag"]})
            self.client.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})
        except BaseException:
            with suppress(BotoCoreError, ClientError):
                self.client.abort_multipart_upload(**upload)
            raise


class _Download:
    """An object's body, failing as a file would."""

    def __init__(self, body: Any) -> None:
        self._body = body

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        self._body.close()

    def read(self, size: int) -> bytes:
        with as_os_errors():
            return cast(bytes, self._body.read(size))


@contextmanager
def _part(path: Path, start: int, length: int, progress: Callable[[], None]) -> Iterator[dict[str, Any]]:
    """A stretch of the file as a request body. It can seek, so a retried request sends it again from its start."""
    callbacks = [lambda bytes_transferred: progress()]
    with ReadFileChunk.from_filename(str(path), start, length, callbacks, enable_callbacks=False) as body:
        digest = hashlib.md5(usedforsecurity=False)
        while chunk := body.read(CHUNK_BYTES):
            digest.update(chunk)
        body.seek(0)
        yield {"Body": body, "ContentMD5": base64.b64encode(digest.digest()).decode()}


@contextmanager
def as_os_errors() -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        code = error.response.get("Error", {}).get("Code", "")
        raise (FileNotFoundError if code in ("NoSuchKey", "404") else OSError)(f"S3 answered {code}.") from error
    except BotoCoreError as error:
        raise OSError(f"S3 did not answer: {type(error).__name__}.") from error
