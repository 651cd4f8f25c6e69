"""The forms that register a type or change one. What their values mean is checked by the operations."""

from typing import Any

from django import forms
from django.http import QueryDict

from neotoma.dashboard.facts.inputs import Input
from tenants.errors import Code, NeotomaError

KINDS: dict[str, dict[str, Any]] = {
    "Text": {"type": "string"},
    "Amount": {"type": "string", "format": "money"},
    "Decimal number": {"type": "string", "format": "decimal"},
    "Whole number": {"type": "integer"},
    "Date": {"type": "string", "format": "date"},
    "Date or time": {"type": "string", "format": "date-or-time"},
    "Time of day": {"type": "string", "format": "clock"},
    "Currency": {"type": "string", "format": "currency"},
    "Yes or no": {"type": "boolean"},
    "List of texts": {"type": "array", "items": {"type": "string"}},
}
ROLES = ("Optional", "Required", "Identifies it")
_PARTS: dict[str, tuple[Any, str]] = {
    "entity_type": (str, "a name"),
    "json_schema": (dict, "an object"),
    "identity": (list | None, "a list"),
    "merge_policies": (dict | None, "an object"),
}


def kind_of(definition: Any) -> str:
    """A field's definition in a few words."""
    definition = definition if isinstance(definition, dict) else {}
    if "enum" in definition:
        return "One of " + ", ".join(map(str, definition["enum"]))
    if definition.get("type") == "array":
        items = definition.get("items")
        members = items.get("properties") if isinstance(items, dict) else None
        return f"Rows of {', '.join(members)}" if members else "List"
    form = {key: definition[key] for key in ("type", "format") if key in definition}
    named = next((name for name, each in KINDS.items() if each == form), None)
    return named or str(form.get("format") or form.get("type") or "any value").capitalize()


class FieldForm(forms.Form):
    name = forms.CharField(max_length=100)
    kind = forms.ChoiceField(choices=[(name, name) for name in KINDS])
    title = forms.CharField(
        label="Column heading", required=False, max_length=200, help_text="If tables call it something else."
    )
    description = forms.CharField(required=False, max_length=500, help_text="A language model reads this too.")

    @property
    def definition(self) -> dict[str, Any]:
        notes = {name: text for name in ("title", "description") if (text := self.cleaned_data[name])}
        return KINDS[self.cleaned_data["kind"]] | notes


class NewTypeForm(forms.Form):
    """Its fields are rows that the page adds, each with a `name`, a `kind` and a `role`."""

    entity_type = forms.CharField(
        label="Name of the type", max_length=64, help_text="In lower case, such as purchase_order."
    )

    @property
    def rows(self) -> list[tuple[str, str, str]]:
        data = self.data if isinstance(self.data, QueryDict) else QueryDict()
        sent = zip(data.getlist("name"), data.getlist("kind"), data.getlist("role"), strict=False)
        return [(name.strip(), kind, role) for name, kind, role in sent if name.strip() and kind in KINDS]

    def declaration(self) -> dict[str, Any]:
        properties = {name: KINDS[kind] for name, kind, _ in self.rows}
        if not 0 < len(properties) == len(self.rows):
            raise NeotomaError(Code.INVALID_REQUEST, "Give the type at least one field, and each a name of its own.")
        required = [name for name, _, role in self.rows if role != "Optional"]
        return {
            "entity_type": self.cleaned_data["entity_type"],
            "json_schema": {"type": "object", "required": required, "properties": properties},
            "identity": [name for name, _, role in self.rows if role == "Identifies it"],
        }


class JsonForm(forms.Form):
    declaration = forms.CharField(
        widget=forms.Textarea({"rows": 24, "class": "mono", "spellcheck": "false"}),
        help_text="A field that is left out is carried over. Set one to false to remove it.",
    )

    def parsed(self) -> dict[str, Any]:
        given = Input("json", text=self.cleaned_data["declaration"]).value
        if not isinstance(given, dict) or given.keys() - _PARTS.keys():
            raise NeotomaError(Code.INVALID_REQUEST, f"Write one object with only these keys: {', '.join(_PARTS)}.")
        for name, (kind, words) in _PARTS.items():
            if not isinstance(given.get(name), kind):
                raise NeotomaError(Code.INVALID_REQUEST, f"`{name}` must be {words}.")
        return given
