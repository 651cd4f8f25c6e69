"""ZIP archives. Their text is the list of their files."""

import re
import stat
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from interpretation.readers.base import InputFile, NotThisFormat
from interpretation.readers.decoding import decode
from interpretation.readers.limits import check_row_count
from interpretation.readers.zipped import ENCRYPTED_FLAG, is_zip, open_zip
from tenants.errors import Code, NeotomaError

UTF8_FLAG = 0x800
UNICODE_PATH_FIELD = b"up"
# Slides, books and programs are ZIP files too, but their parts are not files that anyone put there.
PACKAGE_PARTS = (
    {"[Content_Types].xml"},
    {"mimetype", "content.xml"},
    {"META-INF/container.xml"},
    {"META-INF/MANIFEST.MF"},
)
# What file managers add to a folder without being asked.
CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\._[^/]*$|\.DS_Store$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)


class Member(NamedTuple):
    path: str
    info: zipfile.ZipInfo

    @property
    def is_link(self) -> bool:
        return stat.S_ISLNK(self.info.external_attr >> 16)


@dataclass(frozen=True)
class ArchiveReading:
    file: InputFile
    members: tuple[Member, ...]

    def text(self) -> Iterator[str]:
        return (f"{member.path}\n" for member in self.members)


def accepts(file: InputFile) -> bool:
    return is_zip(file)


def read(file: InputFile) -> ArchiveReading:
    with open_zip(file) as archive:
        names = set(archive.namelist())
        if any(parts <= names for parts in PACKAGE_PARTS):
            raise NotThisFormat
        everything = [Member(_path(info), info) for info in archive.infolist()]
    members = tuple(
        member for member in everything if not member.path.endswith("/") and not CLUTTER.search(member.path)
    )
    check_row_count(len(members), file.limits, "files")
    filled = [member.info for member in members if member.info.file_size]
    if filled and all(info.flag_bits & ENCRYPTED_FLAG for info in filled):
        raise NeotomaError(Code.PASSWORD_REQUIRED, "The archive needs a password. Upload a copy that has none.")
    return ArchiveReading(file, members)


def _path(info: zipfile.ZipInfo) -> str:
    """Without the UTF-8 flag, a name is in whatever encoding the archiver's system had."""
    name = info.filename
    if not info.flag_bits & UTF8_FLAG and not name.isascii():
        name = _unicode_path(info.extra) or _legacy_name(name)
    return name.replace("\\", "/")


def _unicode_path(extra: bytes) -> str | None:
    """Each extra field is an id, a size and its data. This one's data is a version, a checksum and the name."""
    while len(extra) >= 4:
        end = 4 + int.from_bytes(extra[2:4], "little")
        if extra.startswith(UNICODE_PATH_FIELD):
            return extra[9:end].decode(errors="replace")
        extra = extra[end:]
    return None


def _legacy_name(name: str) -> str:
    """`zipfile` has read it as code page 437, which stands if that gives Latin letters or no guess is sure."""
    try:
        text, encoding = decode(name.encode("cp437"))
    except UnicodeEncodeError:
        return name
    is_latin = all(character.isascii() or "À" <= character <= "ÿ" for character in name)
    return name if encoding.guessed and (is_latin or encoding.doubt) else text
