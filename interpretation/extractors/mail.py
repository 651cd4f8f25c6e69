"""One email for each message, after the files that are attached to it."""

from collections.abc import Iterator
from functools import partial
from io import BytesIO

from interpretation.extractors.base import Attachment, Finding, Notice, Options
from interpretation.extractors.draft import Draft, Found, bare_document
from interpretation.readers.mail.message import MailReading, ShownMessage


def extract(reading: MailReading, options: Options) -> Iterator[Finding]:
    found_any = False
    for number, shown in enumerate(reading.shown(), 1):
        draft = _email(shown, f"message {number}")
        yield from _attachments(shown, draft, number)
        if draft.fields:
            found_any = True
            yield draft.fact(f"message:{number}")
        else:
            yield from draft.notices or [Notice("ROW_SKIPPED", f"Message {number} has no headers that can be read.")]
    if not found_any:
        yield bare_document(reading.file.file_name, "Mail")


def _email(shown: ShownMessage, where: str) -> Draft:
    draft = Draft("email", where)
    message, places = shown.message, shown.places

    def written(key: str) -> Found | None:
        return Found(places[key].quote, places[key]) if key in places else None

    for name in ("from_address", "from_name", "subject", "message_id"):
        draft.set(name, written(name))
    for name, addresses in (("to", message.to), ("cc", message.cc)):
        draft.set_list(name, (written(f"{name}.{index}") for index in range(len(addresses))))
    if message.date:
        draft.set("sent_at", Found(message.sent_at.isoformat() if message.sent_at else None, places["sent_at"]))
    for problem in message.problems:
        draft.flag(problem.code, f"{where.capitalize()}: {problem.message}", review=problem.review)
    return draft


def _attachments(shown: ShownMessage, draft: Draft, number: int) -> Iterator[Attachment]:
    """Yield each file, and list it in the draft."""
    for index, part in enumerate(shown.message.parts):
        content = part.content()
        key = f"message:{number}/{index + 1}" if content else None
        if key:
            yield Attachment(key, part.file_name, part.mime_type, partial(BytesIO, content))
        else:
            draft.flag("ATTACHMENT_SKIPPED", f"In {draft.where}, {part.file_name!r} is empty.", review=False)
        draft.fields.setdefault("attachments", []).append({"file_name": part.file_name, "source_id": key})
        place = draft.evidence[f"attachments.{index}.file_name"] = shown.places[f"attachments.{index}.file_name"]
        draft.evidence.setdefault("attachments", place)
