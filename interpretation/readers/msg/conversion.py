"""A message inside an MSG file is no file of its own, so it is written out as MIME to become one."""

from base64 import b64encode, encodebytes
from email.utils import encode_rfc2231

from interpretation.readers.mail.message import Address, Message

# Base64 has no underscore, so no part can contain this. It is fixed so that one message always gives the same bytes.
BOUNDARY = "=_part"


def as_mime(message: Message) -> bytes:
    headers = {
        "From": _addresses([message.sender] if message.sender else []),
        "To": _addresses(message.to),
        "Cc": _addresses(message.cc),
        "Date": message.date,
        "Subject": _encoded(message.subject),
        "Message-ID": message.message_id,
        "MIME-Version": "1.0",
        "Content-Type": f'multipart/mixed; boundary="{BOUNDARY}"',
    }
    parts = [_part({"Content-Type": "text/plain; charset=utf-8"}, message.body.encode(errors="replace"))]
    for part in message.parts:
        disposition = f"attachment; filename*={encode_rfc2231(part.file_name, 'utf-8')}"
        mime_type = part.mime_type or "application/octet-stream"
        parts.append(_part({"Content-Type": mime_type, "Content-Disposition": disposition}, part.content()))
    return f"{_header_block(headers)}{''.join(parts)}--{BOUNDARY}--\n".replace("\n", "\r\n").encode(errors="replace")


def _part(headers: dict[str, str], content: bytes) -> str:
    block = _header_block(headers | {"Content-Transfer-Encoding": "base64"})
    return f"--{BOUNDARY}\n{block}{encodebytes(content).decode()}\n"


def _header_block(headers: dict[str, str]) -> str:
    return "".join(f"{name}: {' '.join(value.split())}\n" for name, value in headers.items() if value) + "\n"


def _addresses(addresses: list[Address]) -> str:
    return ", ".join(f"{_encoded(name)} <{address}>" for name, address in addresses)


def _encoded(text: str) -> str:
    return f"=?utf-8?B?{b64encode(text.encode(errors='replace')).decode()}?=" if text else ""
