"""Paths within a package. Each can be unpacked as it is on Linux, macOS and Windows, so the zip renames nothing."""

import re
import unicodedata

from sources.models.packages import MAX_PATH_BYTES
from tenants.errors import invalid

MAX_NAME_BYTES = 255
_RESERVED_CHARACTERS = '/\\<>:"|?*'
# Controls, surrogates and line breaks, and the marks that make a name read differently from what it is.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\..*)?", re.IGNORECASE | re.DOTALL)


def check_path(path: str, field: str = "relative_path") -> None:
    for name in path.split("/"):
        if reason := _why_unsafe(name):
            raise invalid(field, f"{reason}: {path!r:.120}")
    if max(len(path.encode()), len(folded(path).encode())) > MAX_PATH_BYTES:
        raise invalid(field, f"is longer than {MAX_PATH_BYTES} bytes")


def folded(path: str) -> str:
    """Two paths with the same result would be one file on some disk."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", path).casefold())


def folders_of(path: str) -> list[str]:
    return [path[:end] for end, character in enumerate(path) if character == "/"]


def safe_name(file_name: str, mark: str = "") -> str:
    """The nearest name to a file's own that `check_path` accepts, with `mark` before its extension."""
    last = re.split(r"[/\\]", file_name.rstrip("/\\"))[-1]
    plain = "".join("_" if each in _RESERVED_CHARACTERS else each for each in _UNSEEN.sub("_", last)).strip(" .")
    stem, dot, extension = plain.rpartition(".")
    if not dot or len(extension) > 16:
        stem, dot, extension = plain, "", ""
    ending = mark + dot + extension
    # One byte is left for the underscore below.
    stem = stem.encode()[: MAX_NAME_BYTES - 1 - len(ending.encode())].decode(errors="ignore").rstrip(" .")
    name = (stem or "file") + ending
    return f"_{name}" if _DEVICE.fullmatch(name) else name


def _why_unsafe(name: str) -> str | None:
    if name in ("", ".", ".."):
        return "must be a relative path such as `2025/invoice.pdf`, with no empty part, `.` or `..`"
    if _UNSEEN.search(name) or any(each in _RESERVED_CHARACTERS for each in name):
        return 'must not hold control characters, nor any of \\ < > : " | ? *'
    if name[-1] in " ." or _DEVICE.fullmatch(name):
        return "has a name that Windows cannot unpack, because it ends in a dot or a space or is that of a device"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"has a name longer than {MAX_NAME_BYTES} bytes"
    return None
