"""What entities and fields are called on a page."""

from neotoma.dashboard.templating import label, value
from observations.models import Entity
from observations.schemas.schema import Schema

_MAX_TITLE = 100
# Each part of a title is the first of its fields that has a value. Any other type goes by its first two values.
_TITLES = {
    "invoice": (["vendor_name"], ["invoice_number"]),
    "receipt": (["merchant_name"], ["date"]),
    "transaction": (["counterparty", "description", "amount"], ["date"]),
    "contact": (["name", "emails", "phones"],),
    "company": (["name"],),
    "event": (["title", "start"],),
    "email": (["subject", "from_address"],),
    "task": (["title"],),
    "document": (["title"],),
}
_ABBREVIATIONS = {"id": "ID", "iban": "IBAN", "uid": "UID", "url": "URL"}


def title_of(entity: Entity) -> str:
    fields = entity.fields
    parts = [
        next((fields[name] for name in names if fields.get(name)), None)
        for names in _TITLES.get(entity.entity_type, ())
    ]
    if not any(parts):
        members = (each.values() if isinstance(each, dict) else [each] for each in fields.values())
        parts = [each for values in members for each in values if each not in (None, "")][:2]
    title = " · ".join(value(part) for part in parts if part is not None).strip()
    return title[: _MAX_TITLE - 1] + "…" if len(title) > _MAX_TITLE else title or f"Empty {entity.entity_type}"


def spelled(name: str) -> str:
    return label(" ".join(_ABBREVIATIONS.get(word, word) for word in name.split("_")))


def label_of(schema: Schema, name: str) -> str:
    return str(schema.properties[name].get("title") or spelled(name))
