"""From MAPI properties to a message."""

import re
from email.utils import format_datetime

from compressed_rtf import decompress  # type: ignore[import-untyped]
from striprtf.striprtf import rtf_to_text

from interpretation.readers.limits import Limits, too_deep
from interpretation.readers.mail.bodies import html_to_text, tidy_body
from interpretation.readers.mail.message import Address, Message, Part, Problem
from interpretation.readers.mail.mime import parse_headers
from interpretation.readers.msg.conversion import as_mime
from interpretation.readers.msg.properties import INTERNET_CODE_PAGE, Properties

SUBJECT, TRANSPORT_HEADERS, MESSAGE_ID = 0x0037, 0x007D, 0x1035
SUBMIT_TIME, DELIVERY_TIME = 0x0039, 0x0E06
PLAIN_BODY, RTF_BODY, HTML_BODY = 0x1000, 0x1009, 0x1013
# The person in whose name it was sent comes before the one who sent it, and an SMTP address before a server's own.
SENDER_NAMES, SENDER_ADDRESSES = (0x0042, 0x0C1A), (0x5D02, 0x0065, 0x5D01, 0x0C1F)
DISPLAY_NAME, RECIPIENT_ADDRESSES, RECIPIENT_TYPE = 0x3001, (0x39FE, 0x3003), 0x0C15
TO, CC = 1, 2
ATTACHMENT_NAMES, ATTACHMENT_DATA, ATTACHMENT_TYPE = (0x3707, 0x3704, DISPLAY_NAME), 0x3701, 0x370E


def read_message(properties: Properties, limits: Limits) -> Message:
    """The properties come first. The headers that the message arrived with fill in what they lack."""
    if len(properties.path) > limits.nesting:
        raise too_deep("Messages", limits)
    message = parse_headers(
        re.sub(r"\AMicrosoft Mail Internet Headers.*", "", properties.text(TRANSPORT_HEADERS)), limits
    )
    message.subject = " ".join(properties.text(SUBJECT).split()) or message.subject
    message.message_id = properties.text(MESSAGE_ID) or message.message_id
    sender = _address(properties, SENDER_NAMES, SENDER_ADDRESSES)
    if sender.address or (sender.name and not message.sender):
        message.sender = sender
    recipients = properties.children("__recip_version1.0_")
    message.to = _recipients(recipients, TO, message.to)
    message.cc = _recipients(recipients, CC, message.cc)
    if message.sent_at is None and (sent_at := properties.time(SUBMIT_TIME) or properties.time(DELIVERY_TIME)):
        message.sent_at, message.date = sent_at, format_datetime(sent_at)
    message.body = tidy_body(_body(properties, message))
    for number, attachment in enumerate(properties.children("__attach_version1.0_"), 1):
        _attach(message, attachment, number, limits)
    message.problems += dict.fromkeys(properties.decoder.problems)
    return message


def _address(properties: Properties, names: tuple[int, ...], addresses: tuple[int, ...]) -> Address:
    address = next((text for text in map(properties.text, addresses) if "@" in text and text[0] != "/"), "")
    name = " ".join(properties.text(*names).strip("'").split())
    return Address("" if name == address else name, address)


def _recipients(recipients: list[Properties], kind: int, from_headers: list[Address]) -> list[Address]:
    found = [
        _address(recipient, (DISPLAY_NAME,), RECIPIENT_ADDRESSES)
        for recipient in recipients
        # The high bits are flags.
        if recipient.number(RECIPIENT_TYPE) & 0xF == kind
    ]
    return found if found and all(recipient.address for recipient in found) else from_headers or found


def _body(properties: Properties, message: Message) -> str:
    if plain := properties.text(PLAIN_BODY):
        return plain
    markup = properties.decoder.text(
        properties.binary(HTML_BODY) or b"", properties.codec(INTERNET_CODE_PAGE), review=False
    )
    if markup := markup or properties.text(HTML_BODY):
        return html_to_text(markup)
    if rtf := properties.binary(RTF_BODY):
        try:
            markup = decompress(rtf).decode("cp1252", "replace")
            return str(rtf_to_text(markup, errors="replace")).strip("\0")  # type: ignore[no-untyped-call]
        except Exception:  # Both libraries raise plain exceptions for bad data.
            message.problems.append(Problem("MALFORMED_MESSAGE", "Its body is damaged. Save it again."))
    return ""


def _attach(message: Message, attachment: Properties, number: int, limits: Limits) -> None:
    name = " ".join(attachment.text(*ATTACHMENT_NAMES).split()) or f"attachment-{number}"
    if (data := attachment.binary(ATTACHMENT_DATA)) is not None:
        message.parts.append(Part(name, attachment.text(ATTACHMENT_TYPE) or None, lambda: data))
    elif embedded := attachment.embedded(ATTACHMENT_DATA):
        converted = as_mime(read_message(embedded, limits))
        message.parts.append(Part(f"{name.removesuffix('.msg')}.eml", "message/rfc822", lambda: converted))
    else:
        problem = f"The attachment {name!r} is a link or an embedded object, not a file. Upload it by itself."
        message.problems.append(Problem("ATTACHMENT_SKIPPED", problem))
