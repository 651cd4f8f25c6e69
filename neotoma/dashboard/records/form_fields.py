"""The fields that several forms have."""

from typing import Any

from django import forms


def date_field(label: str, *, required: bool = False, help_text: str = "") -> forms.DateField:
    widget = forms.DateInput({"type": "date", "max": "9999-12-31"}, "%Y-%m-%d")
    return forms.DateField(
        label=label, required=required, help_text=help_text, widget=widget, input_formats=["%Y-%m-%d"]
    )


def text_field(label: str, placeholder: str = "", *, required: bool = False, **options: Any) -> forms.CharField:
    widget = forms.TextInput({"placeholder": placeholder})
    return forms.CharField(label=label, required=required, widget=widget, **options)


def offer(form: forms.Form, name: str, choices: list[tuple[str, str]]) -> None:
    """Add choices that depend on the tenant, after those that the field was declared with."""
    field: Any = form.fields[name]
    field.choices = [*field.choices, *choices]
