"""The ledger, newest first."""

from datetime import UTC, date, datetime, time
from fnmatch import fnmatchcase

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import path

from ledger.feed import ACCESS_TYPES, EventFilter, audit_trail
from neotoma import presenters
from neotoma.dashboard.base import Page
from neotoma.dashboard.records.event_subjects import subjects_of
from neotoma.dashboard.records.event_wording import sentence
from neotoma.dashboard.records.form_fields import date_field
from neotoma.dashboard.records.naming import ACTOR_KINDS, Actors


def _about(*kinds: str) -> list[str]:
    return [f"*.{kind}.*" for kind in kinds]


# Each with its label, its icon and its types. An event gets the icon of the first that has it.
_TOPICS = {
    "downloads": ("Downloads and exports", "download", ACCESS_TYPES),
    "sources": ("Sources", "file", _about("source", "upload")),
    "runs": ("Runs", "refresh", _about("run", "job")),
    "facts": ("Facts and schemas", "table", _about("batch", "observation", "entity", "schema")),
    "packages": ("Packages and holds", "box", _about("package", "hold", "metadata_schema")),
    "access": ("Sign-ins and tokens", "shield", [*_about("session", "link", "token"), "*.password_set"]),
    "account": ("Account and webhooks", "sliders", _about("tenant", "webhook")),
}


class ActivityFilters(forms.Form):
    topic = forms.ChoiceField(
        label="What", required=False, choices=[("", "Everything"), *((key, each[0]) for key, each in _TOPICS.items())]
    )
    who = forms.ChoiceField(
        required=False, choices=[("", "Anyone"), *((key, each[0]) for key, each in ACTOR_KINDS.items())]
    )
    since = date_field("From (UTC)")
    until = date_field("To (UTC)")
    steps = forms.BooleanField(label="Show every step", required=False)
    subject_id = forms.UUIDField(required=False, widget=forms.HiddenInput)
    trace_id = forms.CharField(required=False, max_length=32, widget=forms.HiddenInput)

    def only(self) -> EventFilter:
        given = self.cleaned_data
        return EventFilter(
            event_types=_TOPICS[given["topic"]][2] if given["topic"] else (),
            actor_kinds=ACTOR_KINDS[given["who"]][1] if given["who"] else (),
            after=_at(given["since"], time.min),
            before=_at(given["until"], time.max),
            steps=given["steps"],
            subject_id=given["subject_id"],
            trace_id=given["trace_id"] or None,
        )


class Activity(Page):
    def get(self, request: HttpRequest) -> HttpResponse:
        form = ActivityFilters(request.GET)
        if not form.is_valid():
            return self.render("records/activity.html", status=400, form=form)
        links, cursor = audit_trail(actor=self.actor, only=form.only(), page=self.page_request())
        events, actors = [presenters.event(link) for link in links], Actors(self.actor)
        rows = [
            {
                **event,
                "sentence": sentence(event["event_type"], event["payload"]),
                "subject": subject,
                "who": actors[event["actor"]],
                "icon": _icon(event["event_type"]),
            }
            for event, subject in zip(events, subjects_of(self.actor, events, actors.tokens), strict=True)
        ]
        return self.render("records/activity.html", form=form, events=rows, cursor=cursor)


def _at(day: date | None, moment: time) -> datetime | None:
    return datetime.combine(day, moment, UTC) if day else None


def _icon(event_type: str) -> str:
    having = (icon for _, icon, types in _TOPICS.values() if any(fnmatchcase(event_type, each) for each in types))
    return next(having, "clock")


urlpatterns = [path("activity", Activity.as_view())]
