"""Webhooks, under the settings."""

from typing import Any
from uuid import UUID

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import path

from neotoma.dashboard.base import Page
from neotoma.dashboard.records.asking import Question
from neotoma.dashboard.records.form_fields import text_field
from neotoma.models import Webhook
from neotoma.webhooks import endpoints

LIST = "/settings/webhooks"
_COMMON = {
    "v1.source.created": "A file is added",
    "v1.run.completed": "A run completes",
    "v1.run.failed": "A run fails",
    "v1.batch.observed": "Facts or corrections are recorded",
    "v1.job.ended": "A bulk reinterpretation ends",
    "v1.package.*": "Anything happens to a package",
}


class WebhookForm(forms.Form):
    url = text_field("URL", "https://", required=True, max_length=endpoints.MAX_URL)
    description = text_field("Description", "Optional", max_length=endpoints.MAX_DESCRIPTION)
    common = forms.MultipleChoiceField(
        label="Send an event when", required=False, choices=list(_COMMON.items()), widget=forms.CheckboxSelectMultiple
    )
    event_types = text_field(
        "Other event types",
        "v1.entity.*, v1.hold.placed",
        help_text="Separated by commas. If you choose none at all, every event is sent.",
    )

    def clean(self) -> None:
        typed = self.cleaned_data.get("event_types", "").replace(",", " ").split()
        self.cleaned_data["event_types"] = list(dict.fromkeys([*self.cleaned_data.pop("common", ()), *typed]))


class Webhooks(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render("records/webhooks.html", webhooks=endpoints.list_webhooks(actor=self.actor).rows)


class WebhookPage(Page):
    def get(self, request: HttpRequest, webhook_id: UUID) -> HttpResponse:
        failures = request.GET.get("show") == "failed"
        webhook = endpoints.get_webhook(actor=self.actor, webhook_id=webhook_id)
        page = endpoints.list_deliveries(
            actor=self.actor, webhook_id=webhook_id, succeeded=False if failures else None, page=self.page_request()
        )
        return self.render("records/webhook.html", webhook=webhook, page=page, failures=failures)


class Revealing(Question):
    def reveal(self, webhook: Webhook) -> HttpResponse:
        self.title, self.back = "Signing secret", f"{LIST}/{webhook.id}"
        return self.show("webhook_secret", secret=webhook.secret)


class NewWebhook(Revealing):
    title, button, back, form_class = "New webhook", "Create webhook", LIST, WebhookForm

    def submit(self, **given: Any) -> HttpResponse:
        return self.reveal(endpoints.create_webhook(actor=self.actor, **given))


class AboutWebhook(Revealing):
    webhook: Webhook

    def prepare(self, webhook_id: UUID) -> str:
        self.webhook = endpoints.get_webhook(actor=self.actor.reading(), webhook_id=webhook_id)
        return f"{LIST}/{webhook_id}"


class EditWebhook(AboutWebhook):
    title, button = "Edit webhook", "Save"

    def form(self, data: QueryDict | None) -> forms.Form:
        hook = self.webhook
        others = ", ".join(each for each in hook.event_types if each not in _COMMON)
        initial = {"url": hook.url, "description": hook.description, "common": hook.event_types, "event_types": others}
        return WebhookForm(data, initial=initial)

    def submit(self, **given: Any) -> HttpResponse:
        endpoints.update_webhook(actor=self.actor, webhook_id=self.webhook.id, **given)
        return self.redirect(self.back, "Saved.")


class ReplaceSecret(AboutWebhook):
    title, button, form_class = "Replace the secret", "Replace secret", forms.Form
    explanation = "For a day, deliveries are signed with the old secret too, so that your receiver can change over."

    def submit(self) -> HttpResponse:
        return self.reveal(endpoints.rotate_secret(actor=self.actor, webhook_id=self.webhook.id))


class SwitchWebhook(Page):
    def post(self, request: HttpRequest, webhook_id: UUID) -> HttpResponse:
        """Enabling one that is enabled retries a failing delivery at once."""
        enabled = request.POST.get("enabled") == "true"
        endpoints.update_webhook(actor=self.actor, webhook_id=webhook_id, enabled=enabled)
        said = "It goes on from where it stopped." if enabled else "Disabled. Its events wait until you enable it."
        return self.redirect(f"{LIST}/{webhook_id}", said)


class DeleteWebhook(Page):
    def post(self, request: HttpRequest, webhook_id: UUID) -> HttpResponse:
        endpoints.delete_webhook(actor=self.actor, webhook_id=webhook_id)
        return self.redirect(LIST, "The webhook is deleted.")


urlpatterns = [
    path("settings/webhooks", Webhooks.as_view()),
    path("settings/webhooks/new", NewWebhook.as_view()),
    path("settings/webhooks/<uuid:webhook_id>", WebhookPage.as_view()),
    path("settings/webhooks/<uuid:webhook_id>/edit", EditWebhook.as_view()),
    path("settings/webhooks/<uuid:webhook_id>/secret", ReplaceSecret.as_view()),
    path("settings/webhooks/<uuid:webhook_id>/switch", SwitchWebhook.as_view()),
    path("settings/webhooks/<uuid:webhook_id>/delete", DeleteWebhook.as_view()),
]
