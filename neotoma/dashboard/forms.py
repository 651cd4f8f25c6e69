"""The forms of signing in and of the settings. What their values mean is checked by the operations."""

from typing import Any

from django import forms
from django.conf import settings

from tenants.models import Scope


def _email() -> forms.EmailField:
    attributes = {"autocomplete": "username", "autofocus": True}
    return forms.EmailField(label="Email", max_length=254, widget=forms.EmailInput(attributes))


def _password(label: str, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": autocomplete})
    return forms.CharField(label=label, max_length=1024, strip=False, widget=widget, **options)


def _new_password(label: str) -> forms.CharField:
    return _password(label, "new-password", help_text=f"At least {settings.MIN_PASSWORD_LENGTH} characters.")


class EmailForm(forms.Form):
    email = _email()


class SignInForm(EmailForm):
    password = _password("Password", "current-password")


class SignUpForm(EmailForm):
    password = _new_password("Password")


class LinkForm(forms.Form):
    secret = forms.CharField(widget=forms.HiddenInput, required=False)


class ChoosePasswordForm(LinkForm):
    password = _new_password("New password")


class ChangePasswordForm(forms.Form):
    current = _password("Current password", "current-password", required=False)
    password = _new_password("New password")


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100, widget=forms.TextInput({"placeholder": "What it is for"}))
    scope = forms.ChoiceField(label="Access", choices=[(Scope.WRITE, "Read and write"), (Scope.READ, "Read only")])


class PreferencesForm(forms.Form):
    locale = forms.CharField(
        required=False,
        max_length=35,
        widget=forms.TextInput({"placeholder": "Detect from each file"}),
        help_text="A name such as de or en_GB. It settles dates and numbers that could be read two ways.",
    )
    model_opt_out = forms.BooleanField(
        required=False,
        label="Never send my files to a language model",
        help_text="They are then read by rules alone. This also stops runs that have begun.",
    )
