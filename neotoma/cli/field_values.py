"""From the words on a command line to the values of fields."""

import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from neotoma.client.operations import Client

_CONDITION = re.compile(r"([^<>=]+?)\s*(>=|<=|[<>=])\s*(.*)", re.DOTALL)
_SUFFIXES = {"=": "", ">=": ".gte", "<=": ".lte", ">": ".gt", "<": ".lt"}


def conditions(given: Iterable[str] | None) -> dict[str, str]:
    """As the API names them: `total>=100` is `total.gte`."""
    found: dict[str, str] = {}
    for text in given or ():
        if (match := _CONDITION.fullmatch(text)) is None:
            raise typer.BadParameter(f"{text!r} must look like FIELD=VALUE, or have <, <=, > or >= in place of =.")
        if (name := match[1].strip() + _SUFFIXES[match[2]]) in found:
            raise typer.BadParameter(f"{match[1]}{match[2]} is given more than once.")
        found[name] = match[3]
    return found


def assignments(given: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not (name and equals) or name in found:
            raise typer.BadParameter(f"{text!r} must look like FIELD=VALUE, and name its field only once.")
        found[name] = value
    return found


def typed(client: "Client", entity_type: str, texts: dict[str, str]) -> dict[str, Any]:
    """The field's schema decides, so that an invoice number 0042 stays text, and a page count becomes a number."""
    schema = next((each for each in client.list_schemas() if each["entity_type"] == entity_type), None)
    properties = schema["json_schema"].get("properties", {}) if schema else {}
    return {name: _value(text, properties.get(name, {"type": "string"})) for name, text in texts.items()}


def _value(text: str, schema: Any) -> Any:
    schema = schema if isinstance(schema, dict) else {}
    kinds = schema.get("type", [])
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if "string" in kinds or text in schema.get("enum", ()):
        return text
    if "array" in kinds and not text.lstrip().startswith("["):
        return [_value(text, schema.get("items"))]
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if "array" in kinds:
            raise typer.BadParameter(f"""{text!r:.80} is not a JSON list, such as '["a", "b"]'.""") from None
        # The server's refusal names the field and what it takes.
        return text
