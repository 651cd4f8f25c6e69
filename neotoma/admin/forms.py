"""The admin's forms. They read what was typed; the operations decide whether it is allowed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms

from neotoma.admin.wording import amount
from quotas.tiers import list_tiers
from quotas.written import Limit, read_limit
from sources.retention.durations import read_duration
from tenants.errors import NeotomaError

_SIZE = "A size such as 500 MiB or 20 GiB, or “unlimited”."
_COUNT = "A number, or “unlimited”."


class Written(forms.CharField):
    """Text in the notation of the command line. An empty optional one reads as `blank`."""

    def __init__(self, read: Callable[[str], object], blank: object = None, **options: Any) -> None:
        super().__init__(max_length=40, show_hidden_initial=True, **options)
        self._read, self._blank = read, blank

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self._read(text) if text else self._blank
        except NeotomaError as error:
            raise forms.ValidationError(error.detail) from None


class TierField(forms.ChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(label="Tier", **options)

    def offer_tiers(self, *, preset: bool) -> None:
        self.choices = [("", "Choose a tier")] * (not preset) + [
            (
                tier.name,
                f"{tier.name}: {amount(tier.storage_limit_bytes, size=True)}, "
                f"{amount(tier.interpretation_limit_month, size=False)} runs a month",
            )
            for tier in list_tiers()
        ]


class AdminForm(forms.Form):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name, field in self.fields.items():
            if isinstance(field, TierField):
                field.offer_tiers(preset=name in self.initial)

    @property
    def changes(self) -> dict[str, Any]:
        """Only what differs from the page as it was shown, so that another operator's change is not undone."""
        return {name: self.cleaned_data[name] for name in self.changed_data}


def _limit(label: str, *, size: bool, override: bool = False) -> Written:
    read: Callable[[str], Limit] = partial(read_limit, size=size)
    hint = (_SIZE if size else _COUNT) + " Leave it empty to follow the tier." * override
    widget = forms.TextInput({"placeholder": "As the tier"} if override else {})
    return Written(read, "tier", label=label, required=not override, help_text=hint, widget=widget)


class ChooseTierForm(AdminForm):
    tier = TierField()


class NewTenantForm(AdminForm):
    email = forms.CharField(max_length=254, widget=forms.EmailInput({"autofocus": True, "autocomplete": "off"}))
    tier = TierField()
    invite = forms.BooleanField(
        required=False,
        label="Invite now",
        help_text="The invitation is a link with which the tenant chooses a password.",
    )
    staff = forms.BooleanField(
        required=False, label="Operator", help_text="An operator can do all that you can do here."
    )


class TenantLimitsForm(AdminForm):
    tier = TierField(show_hidden_initial=True)
    storage_limit = _limit("Storage override", size=True, override=True)
    interpretation_limit = _limit("Runs a month override", size=False, override=True)


class TierLimitsForm(AdminForm):
    storage_limit = _limit("Storage", size=True)
    interpretation_limit = _limit("Runs a month", size=False)


class NewTierForm(TierLimitsForm):
    name = forms.CharField(max_length=50, help_text="Small letters, digits and hyphens. It cannot be changed later.")
    field_order = ["name"]


class DurationForm(AdminForm):
    duration = Written(read_duration, label="Keep for", help_text="Such as 10y, 90d, 12h or 5m, or “forever”.")
