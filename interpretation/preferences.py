"""A tenant's standing choices about how its files are read."""

from dataclasses import asdict, dataclass, replace
from typing import Literal

from interpretation.requests import checked_locale
from ledger.events import EventType, append
from tenants.models import User
from tenants.scope import Actor, require_write, tenant_transaction


@dataclass(frozen=True)
class Preferences:
    """`locale` applies to runs that name none. With `model_opt_out`, none of the tenant's text goes to a model."""

    locale: str | None
    model_opt_out: bool


def get_preferences(*, actor: Actor) -> Preferences:
    with tenant_transaction(actor):
        return Preferences(*User.objects.values_list("locale", "model_opt_out").get(id=actor.user_id))


def set_preferences(
    *, actor: Actor, locale: str | Literal[False] | None = False, model_opt_out: bool | None = None
) -> Preferences:
    """Change what is given and leave the rest. A `locale` of None clears it."""
    require_write(actor)
    with tenant_transaction(actor):
        user = User.objects.select_for_update(no_key=True).get(id=actor.user_id)
        wanted = before = Preferences(user.locale, user.model_opt_out)
        if locale is not False:
            wanted = replace(wanted, locale=None if locale is None else checked_locale(locale, "locale"))
        if model_opt_out is not None:
            wanted = replace(wanted, model_opt_out=model_opt_out)
        if wanted != before:
            User.objects.filter(id=user.id).update(**asdict(wanted))
            append(actor, EventType.TENANT_SETTINGS_SET, user.id, **asdict(wanted))
    return wanted
