"""One contact for each card."""

import re
from collections.abc import Iterator

from interpretation.extractors.base import Finding, Notice, Options
from interpretation.extractors.components import Component, components
from interpretation.extractors.draft import Draft, Found, bare_document, encoding_notices
from interpretation.extractors.values.birthdays import birthday_from
from interpretation.readers.content_lines import ContentReading, Property

# N is written as family, given, additional, prefix, suffix.
SPOKEN_ORDER = (3, 1, 2, 0, 4)
BIRTHDAY = re.compile(r"(?P<year>[0-9]{4}|-)[-./]?(?P<month>[0-9]{2})[-./]?(?P<day>[0-9]{2})(?![0-9])")


def extract(reading: ContentReading, options: Options) -> Iterator[Finding]:
    yield from encoding_notices(reading.encoding)
    found_any = False
    for card in components(reading, ("VCARD",)):
        draft = _contact(card)
        card.keep_unread(draft)
        if draft.fields or draft.unknown_fields:
            found_any = True
            yield draft.fact(f"card:{card.number}")
        else:
            yield Notice("ROW_SKIPPED", f"No name, address or number can be read in card {card.number}.")
    if not found_any:
        yield bare_document(reading.file.file_name, "Contacts")


def _contact(card: Component) -> Draft:
    draft = Draft("contact", f"card {card.number}")
    draft.set("name", _name(card))
    emails = [email for line in card.all("EMAIL") for email in _emails(line)]
    # Addresses decide identity, so a filler such as "none" would merge everyone who has it.
    draft.set_list("emails", (email for email in emails if "@" in str(email.value)))
    for email in emails:
        if email.value and "@" not in email.value:
            message = f"In {draft.where}, {email.value[:80]!r} is not an email address and was left out."
            draft.flag("UNREADABLE_VALUE", message, "emails", review=False)
    draft.set_list("phones", (_without_scheme(phone, "tel:") for phone in card.all("TEL")))
    # The parts after the first are departments.
    organizations = (Found(next(filter(None, org.parts()), ""), org.place) for org in card.all("ORG"))
    draft.set("organization", next((found for found in organizations if found.value), None))
    draft.set("title", card.found("TITLE") or card.found("ROLE"))
    draft.set_list("addresses", map(_address, card.all("ADR") or card.all("LABEL")))
    if birthday := card.first("BDAY"):
        _set_birthday(draft, birthday)
    card.add_doubts(draft)
    return draft


def _name(card: Component) -> Found | None:
    if (formatted := card.found("FN")) and formatted.value:
        return formatted
    if structured := card.first("N"):
        parts = structured.parts()
        words = " ".join(parts[index] for index in SPOKEN_ORDER if index < len(parts)).replace(",", " ").split()
        if words:
            return Found(" ".join(words), structured.place)
    return card.found("NICKNAME")


def _emails(line: Property) -> list[Found]:
    """One to a line by the standard, but people type several into one box, or paste one with its name."""
    found = _without_scheme(line, "mailto:")
    written = found.value or ""
    parts = re.findall(r"<([^<>\s]+)>", written) or [part for part in re.split(r"[,;\s]+", written) if part]
    return [Found(part, line.place) for part in parts] if parts and all("@" in part for part in parts) else [found]


def _without_scheme(line: Property, scheme: str) -> Found:
    text = line.text()
    return Found(text[len(scheme) :] if text.lower().startswith(scheme) else text, line.place)


def _address(line: Property) -> Found:
    parts = line.parts() if any(line.parts()) else [re.sub(r"[\\^]n", "\n", line.parameters.get("LABEL", ""))]
    rows = (row.strip(" ,") for part in parts for row in part.splitlines())
    return Found(", ".join(filter(None, rows)), line.place if any(line.parts()) else None)


def _set_birthday(draft: Draft, line: Property) -> None:
    """vCard allows a year alone or free text, which the field cannot hold. That is no reason for a review."""
    match = BIRTHDAY.match(line.raw)
    if match and (birthday := birthday_from(*match.groups())):
        draft.set("birthday", Found(birthday, line.place))
        return
    message = f"In {draft.where}, the birthday {line.raw[:80]!r} is not a day in ISO form and was left out."
    draft.flag("UNREADABLE_VALUE", message, "birthday", review=False)
