"""Usage, settings, and the state of the service."""

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as fields
from rest_framework.request import Request

from interpretation.preferences import get_preferences, set_preferences
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import PublicView, TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from neotoma.operations import metrics
from neotoma.operations.readiness import readiness
from quotas.usage import get_usage
from sources.storage import store
from sources.storage.health import store_fault
from tenants.errors import Code, NeotomaError
from tenants.scope import release_connection


class UsageView(TenantView):
    @route("getUsage", replies={200: shape(shapes.Usage)})
    def get(self, request: Request) -> HttpResponse:
        """What is used, and the limits."""
        return reply(presenters.usage(get_usage(actor=self.actor)))


class SettingsChange(inputs.Input):
    locale = inputs.Text(required=False, allow_null=True, help_text="For runs that name none, such as de or en_US.")
    model_opt_out = fields.BooleanField(required=False, help_text="True keeps all of your files from any model.")


class SettingsView(TenantView):
    @route("getSettings", replies={200: shape(shapes.Settings)})
    def get(self, request: Request) -> HttpResponse:
        """How your files are read, and the models to choose from."""
        return reply(presenters.preferences(get_preferences(actor=self.actor)))

    @route("changeSettings", body=SettingsChange, replies={200: shape(shapes.Settings)})
    def patch(self, request: Request) -> HttpResponse:
        """Change what is given. An opt-out also stops runs that have begun, before their next call."""
        return reply(presenters.preferences(set_preferences(actor=self.actor, **self.body)))


class BackendsView(TenantView):
    @route("listBackends", replies={200: page_of(shapes.Backend)})
    def get(self, request: Request) -> HttpResponse:
        """Whether storage works. While it does not, uploads are still accepted, as pending."""
        release_connection()
        return self.page([shapes.Backend(backend_id=store().backend_id, healthy=store_fault() is None)])


class HealthView(PublicView):
    @route("health", replies={200: shape(shapes.Health)}, public=True)
    def get(self, request: Request) -> HttpResponse:
        """The process is alive."""
        return reply(shapes.Health(status="ok"))


class ReadyView(PublicView):
    @route("ready", replies={200: shape(shapes.Health)}, public=True)
    def get(self, request: Request) -> HttpResponse:
        """It can serve. `degraded` means that the broker is down, so runs wait. Otherwise the answer is a 503."""
        return reply(shapes.Health(status=readiness()))


class MetricsView(TenantView):
    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        if not self.bearer.is_staff:
            raise NeotomaError(Code.FORBIDDEN, "Metrics need the token of a tenant made with `--staff`.")
        return HttpResponse(metrics.exposition(), content_type=metrics.CONTENT_TYPE)


urlpatterns = [
    path("v1/usage", UsageView.as_view()),
    path("v1/settings", SettingsView.as_view()),
    path("v1/backends", BackendsView.as_view()),
    path("health", HealthView.as_view()),
    path("ready", ReadyView.as_view()),
    path("metrics", MetricsView.as_view()),
]
