"""The form that starts a job. Its filters have the API's names, so that a link can fill them in."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.conf import settings
from django.http import QueryDict

from interpretation.preferences import get_preferences
from neotoma.dashboard.records.form_fields import date_field, offer, text_field
from neotoma.dashboard.templating import label, value
from observations.tenant_schemas import list_schemas
from sources.models import Source
from tenants.scope import Actor, tenant_transaction

MAIN_FILTERS = ("entity_type", "mime_type", "created_after", "created_before", "needs_review", "failed")
OTHER_FILTERS = ("unread", "extractor_type", "extractor_version", "model", "model_version", "prompt_version")
# The form's name for each option of the config. Three of the API's are taken by filters.
OPTIONS = {"read_with": "extractor_type", "read_by": "model", "read_as": "entity_type", "locale": "locale"}
_EXTRACTORS = {"auto": "Whatever suits each file", "rule_based": "Rules only", "llm": "A language model"}


def _choice(title: str, nothing: str, *others: tuple[str, str]) -> forms.ChoiceField:
    return forms.ChoiceField(label=title, required=False, choices=[("", nothing), *others])


def _whether(title: str) -> forms.NullBooleanField:
    widget = forms.NullBooleanSelect()
    widget.choices = [("unknown", "Either"), ("true", "Yes"), ("false", "No")]
    return forms.NullBooleanField(label=title, widget=widget)


class JobForm(forms.Form):
    source_ids = forms.CharField(required=False, widget=forms.HiddenInput)
    entity_type = _choice("With facts of type", "Any")
    mime_type = _choice("File type", "Any")
    created_after = date_field("Uploaded on or after")
    created_before = date_field("Uploaded before")
    needs_review = _whether("Needs review")
    failed = _whether("Last run failed")
    unread = _whether("Has no current run")
    extractor_type = _choice("Last read with", "Any", *list(_EXTRACTORS.items())[1:])
    extractor_version = text_field("Version of the rules", "Any")
    model = text_field("Last read by model", "Any")
    model_version = text_field("Version of the model", "Any")
    prompt_version = text_field("Version of the prompt", "Any")

    read_with = _choice("Read with", _EXTRACTORS["auto"], ("rule_based", _EXTRACTORS["rule_based"]))
    read_by = _choice("Model", "The server's default")
    read_as = _choice("Read as", "As before")
    locale = text_field("Locale", "As before", help_text="Such as de, en_GB or fr-CH.")
    shadow = forms.BooleanField(
        required=False,
        label="Preview the changes first",
        help_text="Your facts stay as they are until you promote the new runs. Corrections stay either way.",
    )

    def __init__(self, actor: Actor, data: QueryDict) -> None:
        super().__init__(data)
        with tenant_transaction(actor):
            types = [(each.entity_type, label(each.entity_type)) for each in list_schemas(actor=actor)]
            media = set(Source.objects.filter(archived_at=None).values_list("mime_type", flat=True).distinct())
            may_use_models = settings.MODELS and not get_preferences(actor=actor).model_opt_out
        offer(self, "entity_type", types)
        offer(self, "read_as", types)
        offer(self, "mime_type", [(each, each) for each in sorted(media | {data.get("mime_type", "")}) if each])
        if may_use_models:
            offer(self, "read_with", [("llm", _EXTRACTORS["llm"])])
            offer(self, "read_by", [(each, each) for each in settings.MODELS])
        else:
            del self.fields["read_by"]

    def groups(self) -> dict[str, list[forms.BoundField]]:
        names = {"main": MAIN_FILTERS, "other": OTHER_FILTERS, "options": OPTIONS}
        return {group: [self[name] for name in each if name in self.fields] for group, each in names.items()}

    def filter(self) -> dict[str, Any]:
        """Of the fields that are valid."""
        given = {name: self.cleaned_data.get(name) for name in (*MAIN_FILTERS, *OTHER_FILTERS)}
        chosen: dict[str, Any] = {
            name: each if isinstance(each, bool) else str(each)
            for name, each in given.items()
            if each not in (None, "")
        }
        if ids := self.cleaned_data.get("source_ids"):
            chosen["source_ids"] = ids.split(",")
        return chosen

    def config(self) -> dict[str, Any]:
        return {key: self.cleaned_data[name] for name, key in OPTIONS.items() if self.cleaned_data.get(name)}


def describe_filter(given: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each condition in the form's words."""
    named = [("Chosen sources", f"{len(ids):,}")] if (ids := given.get("source_ids")) is not None else []
    return named + _in_words({name: given.get(name) for name in (*MAIN_FILTERS, *OTHER_FILTERS)})


def describe_config(config: Mapping[str, Any]) -> list[tuple[str, str]]:
    given = {name: config.get(key) for name, key in OPTIONS.items()}
    return _in_words(given | {"read_with": given["read_with"] or "auto"})


def _in_words(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    shown = {name: value(each) for name, each in values.items() if each is not None}
    for name in shown.keys() & {"extractor_type", "read_with"}:
        shown[name] = _EXTRACTORS.get(shown[name], shown[name])
    return [(str(JobForm.base_fields[name].label), text) for name, text in shown.items()]
