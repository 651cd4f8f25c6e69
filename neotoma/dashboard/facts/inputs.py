"""One input for one plain value: which kind a schema calls for, and the way from value to text and back. Pure."""

from dataclasses import dataclass
from typing import Any, Literal

import orjson

from observations.schemas.formats import FORMATS
from tenants.errors import Code, NeotomaError

Kind = Literal["text", "date", "decimal", "currency", "number", "choice", "json"]

_BY_FORMAT: dict[str, Kind] = {"date": "date", "money": "decimal", "decimal": "decimal", "currency": "currency"}
_EXAMPLES = {
    "money": "12.50",
    "decimal": "1.5",
    "currency": "EUR",
    "clock": "14:30",
    "date-or-time": "2025-12-31 or 2025-12-31T14:30:00Z",
    "date-time": "2025-12-31T14:30:00Z",
    "birthday": "1990-12-31 or --12-31",
}
_ONE_LINE = 80


@dataclass(frozen=True)
class Input:
    """`name` is that of the member of an object that it is for, if any."""

    kind: Kind
    name: str = ""
    text: str = ""
    example: str = ""
    choices: tuple[Any, ...] = ()

    def text_of(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, str) and self.kind != "json":
            return value
        return orjson.dumps(value, option=orjson.OPT_INDENT_2).decode()

    @property
    def value(self) -> Any:
        """None if it is blank. Text that does not fit is passed on, since the schema's refusal says what would."""
        text = self.text.replace("\r\n", "\n").strip()
        if not text:
            return None
        if self.kind == "choice":
            return next((each for each in self.choices if self.text_of(each) == text), text)
        if self.kind not in ("number", "json"):
            return text.upper() if self.kind == "currency" else text
        try:
            return orjson.loads(text)
        except orjson.JSONDecodeError as error:
            if self.kind == "number":
                return text
            where = f"line {error.lineno}, column {error.colno}"
            raise NeotomaError(Code.INVALID_REQUEST, f"This is not JSON: {error.msg} at {where}.") from None

    @property
    def widget(self) -> str:
        """Never one that would drop what it is given, as a date picker does with any other text."""
        if self.kind == "choice" and self.text in ("", *dict(self.options)):
            return "select"
        if self.kind == "date" and (not self.text or FORMATS["date"].check(self.text)):
            return "date"
        return "textarea" if "\n" in self.text or len(self.text) > _ONE_LINE or self.kind == "json" else "text"

    @property
    def options(self) -> list[tuple[str, Any]]:
        return [(self.text_of(each), each) for each in self.choices]


def types_of(definition: Any) -> set[str]:
    named = definition.get("type", ()) if isinstance(definition, dict) else ()
    return ({named} if isinstance(named, str) else set(named)) - {"null"}


def input_for(definition: Any, name: str = "") -> Input:
    """Whatever is not one plain value is written as JSON."""
    definition = definition if isinstance(definition, dict) else {}
    types, form = types_of(definition), definition.get("format", "")
    if choices := tuple(each for each in definition.get("enum", ()) if each is not None):
        return Input("choice", name, choices=choices)
    if types == {"boolean"}:
        return Input("choice", name, choices=(True, False))
    if types == {"string"}:
        return Input(_BY_FORMAT.get(form, "text"), name, example=_EXAMPLES.get(form, ""))
    return Input("number" if types and types <= {"number", "integer"} else "json", name)
