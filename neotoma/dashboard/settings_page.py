"""A tenant's settings: how files are read, API tokens, the password and sessions."""

from dataclasses import asdict
from uuid import UUID

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import path

from interpretation.preferences import get_preferences, set_preferences
from neotoma.accounts import create_token, list_tokens, revoke_token
from neotoma.dashboard.access.passwords import change_password
from neotoma.dashboard.access.sessions import count_sessions, end_sessions
from neotoma.dashboard.base import Page, refusals_in
from neotoma.dashboard.browser import client_of, site_of
from neotoma.dashboard.forms import ChangePasswordForm, PreferencesForm, TokenForm
from tenants.models import Scope


class SettingsPart(Page):
    def show(self, status: int = 200, **context: object) -> HttpResponse:
        reader = self.actor.reading()
        whole = {
            "preferences_form": PreferencesForm(initial=asdict(get_preferences(actor=reader))),
            "token_form": TokenForm(),
            "password_form": ChangePasswordForm(),
            "tokens": [token for token in reversed(list_tokens(actor=reader)) if token.revoked_at is None],
            "other_sessions": count_sessions(actor=reader) - 1,
            "models": settings.MODELS,
            "site": site_of(self.request),
        }
        # htmx picks its section out of the whole page, so the forms work the same without it.
        return self.render("account/settings.html", status=status, **whole | context)


class Settings(SettingsPart):
    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show()


class Preferences(SettingsPart):
    def post(self, request: HttpRequest) -> HttpResponse:
        form = PreferencesForm(request.POST)
        if form.is_valid():
            with refusals_in(form):
                chosen = form.cleaned_data
                set_preferences(
                    actor=self.actor, locale=chosen["locale"] or None, model_opt_out=chosen["model_opt_out"]
                )
                return self.redirect("/settings", "Saved. It applies to files that are read from now on.")
        return self.show(422, preferences_form=form)


class Tokens(SettingsPart):
    def post(self, request: HttpRequest) -> HttpResponse:
        form = TokenForm(request.POST)
        if not form.is_valid():
            return self.show(422, token_form=form)
        chosen = form.cleaned_data
        return self.show(issued=create_token(actor=self.actor, name=chosen["name"], scope=Scope(chosen["scope"])))


class RevokeToken(Page):
    def post(self, request: HttpRequest, token_id: UUID) -> HttpResponse:
        revoke_token(actor=self.actor, token_id=token_id)
        return self.redirect("/settings", "The token is revoked.")


class Password(SettingsPart):
    def post(self, request: HttpRequest) -> HttpResponse:
        form = ChangePasswordForm(request.POST)
        if form.is_valid():
            with refusals_in(form):
                change_password(visitor=self.visitor, client=client_of(request), **form.cleaned_data)
                return self.redirect("/settings", "Your password is set, and every other browser is signed out.")
        return self.show(422, password_form=form)


class EndOtherSessions(Page):
    def post(self, request: HttpRequest) -> HttpResponse:
        end_sessions(actor=self.actor, keep=self.visitor.session_id)
        return self.redirect("/settings", "Every other browser is signed out.")


urlpatterns = [
    path("settings", Settings.as_view()),
    path("settings/preferences", Preferences.as_view()),
    path("settings/tokens", Tokens.as_view()),
    path("settings/tokens/<uuid:token_id>/revoke", RevokeToken.as_view()),
    path("settings/password", Password.as_view()),
    path("settings/sessions/end", EndOtherSessions.as_view()),
]
