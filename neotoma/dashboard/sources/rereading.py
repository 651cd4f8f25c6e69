"""Reinterpreting one source."""

from typing import Any, Self
from uuid import UUID

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse

from interpretation.preferences import get_preferences
from interpretation.requests import MAX_TEXT
from interpretation.runs import run_of
from interpretation.starting import reinterpret
from neotoma.dashboard.base import Page
from neotoma.dashboard.templating import label
from observations.tenant_schemas import schemas_of
from sources.models import Source
from sources.queries import get_source
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, tenant_transaction

_RULES = "rule_based"
_MODEL = "model:"
_ABOUT_THE_FILE = ("entity_type", "locale", "account")


class ReinterpretForm(forms.Form):
    reader = forms.ChoiceField(label="Read with", required=False)
    entity_type = forms.ChoiceField(label="Read as", required=False)
    locale = forms.CharField(
        required=False, max_length=35, help_text="Settles dates and numbers that could be read two ways: de, en_GB."
    )
    account = forms.CharField(required=False, max_length=MAX_TEXT, help_text="For a statement that names none.")
    afresh = forms.BooleanField(label="Reuse nothing from earlier runs", required=False)
    shadow = forms.BooleanField(
        label="Shadow run", required=False, help_text="Shows what would change. Nothing does until you promote it."
    )

    @classmethod
    def for_source(cls, actor: Actor, source: Source, data: Any = None) -> Self:
        """It starts with what the last run was told about the file."""
        with tenant_transaction(actor):
            last = run_of(source)
            types = sorted(schemas_of(actor.user_id))
            models = [] if get_preferences(actor=actor).model_opt_out else settings.MODELS
        config = last.interpretation_config if last else {}
        form = cls(data, initial={name: config.get(name) for name in _ABOUT_THE_FILE})
        readers = [(_RULES, "Rules only"), *((_MODEL + name, f"The model {name}") for name in models)]
        fields: dict[str, Any] = form.fields
        fields["reader"].choices = [("", "Whatever suits the file"), *readers]
        fields["entity_type"].choices = [("", "Detect the type"), *((each, label(each)) for each in types)]
        if not models:
            form.fields["reader"].widget = forms.HiddenInput()
        return form

    @property
    def config(self) -> dict[str, Any]:
        """A box that was emptied gives null, so that the last run's value does not carry over."""
        given = self.cleaned_data
        config = {name: given[name] or None for name in _ABOUT_THE_FILE} | {"reuse": not given["afresh"]}
        if given["reader"].startswith(_MODEL):
            return config | {"extractor_type": "llm", "model": given["reader"].removeprefix(_MODEL)}
        return config | {"extractor_type": given["reader"] or "auto"}


class Reinterpret(Page):
    def post(self, request: HttpRequest, source_id: UUID) -> HttpResponse:
        source = get_source(actor=self.actor, source_id=source_id)
        form = ReinterpretForm.for_source(self.actor, source, request.POST)
        at_quota = False
        if form.is_valid():
            shadow = form.cleaned_data["shadow"]
            try:
                run = reinterpret(
                    actor=self.actor, source_id=source_id, interpretation_config=form.config, shadow=shadow
                )
            except NeotomaError as error:
                at_quota = error.code == Code.INTERPRETATION_QUOTA_EXCEEDED
                option = str(error.context.get("field", ""))
                name = option.removeprefix("interpretation_config.")
                form.add_error(name if name in form.fields else None, error.detail.replace(f"`{option}`", "This"))
            else:
                return self.redirect(f"/runs/{run.id}" if shadow else f"/sources/{source_id}")
        return self.render("sources/reinterpret.html", status=422, source=source, form=form, at_quota=at_quota)
