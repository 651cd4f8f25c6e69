"""Webhooks."""

from functools import partial
from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as fields
from rest_framework.request import Request

from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from neotoma.webhooks import endpoints


@extend_schema_field({"type": "array", "items": {"type": "string"}})
class Patterns(fields.Field[list[str], object, list[str], object]):
    def to_internal_value(self, data: object) -> list[str]:
        if not isinstance(data, list) or not all(isinstance(each, str) for each in data):
            raise fields.ValidationError("Must be a list of strings.")
        return data


class WebhookChange(inputs.Input):
    url = inputs.Text(required=False, help_text="A public http or https URL.")
    event_types = Patterns(required=False, help_text="Such as v1.run.completed or v1.source.*. Empty means all.")
    description = inputs.Text(required=False, allow_blank=True)
    enabled = fields.BooleanField(required=False)
    since = fields.IntegerField(required=False, help_text="Deliver the events after this sequence number.")


class NewWebhook(WebhookChange):
    url = inputs.Text(help_text="A public http or https URL.")


class DeliveryFilters(inputs.Paging):
    succeeded = fields.BooleanField(default=None)


class WebhooksView(TenantView):
    @route("createWebhook", body=NewWebhook, replies={201: shape(shapes.WebhookWithSecret)})
    def post(self, request: Request) -> HttpResponse:
        """Have the ledger's events posted to a URL, in order and signed. Only this reply shows the secret."""
        create = partial(endpoints.create_webhook, actor=self.actor, **self.body)
        return self.reply_once(lambda: (201, presenters.webhook_with_secret(create())))

    @route("listWebhooks", query=inputs.Paging, replies={200: page_of(shapes.Webhook)})
    def get(self, request: Request) -> HttpResponse:
        """Oldest first."""
        found = endpoints.list_webhooks(actor=self.actor, page=self.page_request())
        return self.page([presenters.webhook(row) for row in found.rows], found.next_cursor)


class WebhookView(TenantView):
    @route("getWebhook", replies={200: shape(shapes.Webhook)})
    def get(self, request: Request, webhook_id: UUID) -> HttpResponse:
        """One webhook, and how far it has come."""
        return reply(presenters.webhook(endpoints.get_webhook(actor=self.actor, webhook_id=webhook_id)))

    @route("updateWebhook", body=WebhookChange, replies={200: shape(shapes.Webhook)})
    def patch(self, request: Request, webhook_id: UUID) -> HttpResponse:
        """Change what is given. A delivery that was failing is tried again at once."""
        return reply(presenters.webhook(endpoints.update_webhook(actor=self.actor, webhook_id=webhook_id, **self.body)))

    @route("deleteWebhook", replies={204: None})
    def delete(self, request: Request, webhook_id: UUID) -> HttpResponse:
        """Delete it, with its delivery log."""
        endpoints.delete_webhook(actor=self.actor, webhook_id=webhook_id)
        return HttpResponse(status=204)


class RotateSecretView(TenantView):
    @route("rotateWebhookSecret", body=inputs.NoInput, replies={200: shape(shapes.WebhookWithSecret)})
    def post(self, request: Request, webhook_id: UUID) -> HttpResponse:
        """Make a new secret. For a day, deliveries carry the old one's signature as well."""
        rotate = partial(endpoints.rotate_secret, actor=self.actor, webhook_id=webhook_id)
        return self.reply_once(lambda: (200, presenters.webhook_with_secret(rotate())))


class DeliveriesView(TenantView):
    @route("listWebhookDeliveries", query=DeliveryFilters, replies={200: page_of(shapes.WebhookDelivery)})
    def get(self, request: Request, webhook_id: UUID) -> HttpResponse:
        """The latest 10,000 attempts, newest first."""
        page = self.page_request()
        found = endpoints.list_deliveries(actor=self.actor, webhook_id=webhook_id, page=page, **self.query)
        return self.page([presenters.webhook_delivery(row) for row in found.rows], found.next_cursor)


urlpatterns = [
    path("v1/webhooks", WebhooksView.as_view()),
    path("v1/webhooks/<uuid:webhook_id>", WebhookView.as_view()),
    path("v1/webhooks/<uuid:webhook_id>/rotate-secret", RotateSecretView.as_view()),
    path("v1/webhooks/<uuid:webhook_id>/deliveries", DeliveriesView.as_view()),
]
