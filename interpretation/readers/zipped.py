"""ZIP containers (archives, and the office formats built on them), opened within the limits."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from interpretation.readers.base import InputFile
from interpretation.readers.limits import check_unpacked_size
from tenants.errors import Code, NeotomaError

SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK")
ENCRYPTED_FLAG = 0x1
CHUNK_BYTES = 1024**2

# What `zipfile` and its decompressors raise for bad data. NotImplementedError is an unknown compression method.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    ValueError,
)


def is_zip(file: InputFile) -> bool:
    return file.head.startswith(SIGNATURES)


def member_names(file: InputFile) -> frozenset[str]:
    """The names inside, for `accepts`. Empty when the file is not a ZIP file that can be listed."""
    if not is_zip(file):
        return frozenset()
    try:
        with zipfile.ZipFile(file.path) as archive:
            return frozenset(archive.namelist())
    except DAMAGE:
        return frozenset()


@contextmanager
def open_zip(file: InputFile) -> Iterator[zipfile.ZipFile]:
    """Open a container whose members together declare no more than the unpacked-size limit.

    `member_chunks` never gives more than a member declares. Call `check_zip` before handing the path to a library
    that unpacks by itself.
    """
    try:
        archive = zipfile.ZipFile(file.path)
    except DAMAGE as error:
        raise NeotomaError(
            Code.DAMAGED_FILE, f"The ZIP container is damaged or incomplete ({error}). Save or download it again."
        ) from error
    with archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()), file.limits)
        yield archive


def member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Raises `PASSWORD_REQUIRED`, or `DAMAGED_FILE` when the content does not match its size and checksum."""
    if member.flag_bits & ENCRYPTED_FLAG:
        raise NeotomaError(
            Code.PASSWORD_REQUIRED, f"{member.filename!r} needs a password. Upload a copy that has none."
        )
    try:
        with archive.open(member) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk
    except DAMAGE as error:
        raise NeotomaError(
            Code.DAMAGED_FILE, f"{member.filename!r} cannot be unpacked ({error}). Save the file again."
        ) from error


def check_zip(file: InputFile) -> None:
    """Unpack everything and keep nothing, which proves that the declared sizes are true and within the limit."""
    with open_zip(file) as archive:
        for member in archive.infolist():
            for _ in member_chunks(archive, member):
                pass
