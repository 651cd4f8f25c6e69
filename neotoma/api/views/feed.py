"""The change feed and the audit view."""

from typing import Any

from django.http import HttpResponse
from django.urls import path
from rest_framework import serializers as fields
from rest_framework.request import Request

from ledger.feed import MAX_SEQUENCE, EventFilter, audit_trail, check_patterns, read_feed
from neotoma import presenters, shapes
from neotoma.api import inputs
from neotoma.api.base import TenantView, reply, route
from neotoma.api.openapi import page_of, shape
from tenants.paging import DEFAULT_LIMIT, MAX_LIMIT


class EventFilters(inputs.Input):
    event_type = fields.CharField(default=None, help_text="Types, separated by commas. `*` stands for any text.")
    subject_kind = fields.CharField(default=None)
    subject_id = fields.UUIDField(default=None)
    actor = fields.CharField(default=None)
    trace_id = fields.CharField(default=None)
    access = fields.BooleanField(default=None, help_text="Only downloads and exports, or only the others.")
    after = fields.DateTimeField(default=None, help_text="At this time or later.")
    before = fields.DateTimeField(default=None)


class FeedQuery(EventFilters, inputs.Wait):
    since = fields.IntegerField(min_value=0, max_value=MAX_SEQUENCE, default=0, help_text="The last sequence you have.")
    wait = fields.FloatField(min_value=0, max_value=inputs.MAX_WAIT, default=0, help_text="Seconds to wait for one.")
    limit = fields.IntegerField(min_value=1, max_value=MAX_LIMIT, default=DEFAULT_LIMIT)


class AuditQuery(EventFilters, inputs.Paging):
    pass


def _filter(event_type: str | None, **conditions: Any) -> EventFilter:
    patterns = [pattern.strip() for pattern in event_type.split(",")] if event_type else []
    check_patterns(patterns, "event_type")
    return EventFilter(event_types=patterns, **conditions)


class EventsView(TenantView):
    @route("listEvents", query=FeedQuery, replies={200: shape(shapes.EventFeed)})
    def get(self, request: Request) -> HttpResponse:
        """The ledger after `since`, oldest first. With `wait`, an empty reply is held until there is an event."""
        reading = {name: self.query.pop(name) for name in ("since", "limit", "wait")}
        feed = read_feed(actor=self.actor, only=_filter(**self.query), **reading)
        following = request.GET.copy()
        following["since"] = str(feed.next_since)
        return reply(presenters.event_feed(feed, request.build_absolute_uri(f"?{following.urlencode()}")))


class AuditView(TenantView):
    @route("listAuditEvents", query=AuditQuery, replies={200: page_of(shapes.Event)})
    def get(self, request: Request) -> HttpResponse:
        """Who changed, downloaded or exported what, newest first."""
        page = self.page_request()
        links, cursor = audit_trail(actor=self.actor, only=_filter(**self.query), page=page)
        return self.page([presenters.event(link) for link in links], cursor)


urlpatterns = [path("v1/events", EventsView.as_view()), path("v1/audit", AuditView.as_view())]
