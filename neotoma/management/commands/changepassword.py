from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.core.management.base import CommandError

from neotoma.accounts import actor_for
from neotoma.dashboard.access.passwords import note_new_password
from tenants.scope import tenant_transaction


class Command(changepassword.Command):
    """Django's, inside the tenant's scope, where its row can be seen."""

    def handle(self, *args: Any, **options: Any) -> Any:
        if not options["username"]:
            raise CommandError("Give the tenant's email address.")
        actor = actor_for(options["username"])
        with tenant_transaction(actor):
            outcome = super().handle(*args, **options)
            note_new_password(actor=actor)
        return outcome
