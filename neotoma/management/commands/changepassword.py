from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.core.management.base import CommandError

from ledger.events import EventType, append
from neotoma.accounts import actor_for
from tenants.scope import tenant_transaction


class Command(changepassword.Command):
    """Django's, inside the tenant's scope, where its row can be seen."""

    def handle(self, *args: Any, **options: Any) -> Any:
        if not options["username"]:
            raise CommandError("Give the tenant's email address.")
        actor = actor_for(options["username"])
        with tenant_transaction(actor):
            append(actor, EventType.TENANT_PASSWORD_SET, actor.user_id)
            return super().handle(*args, **options)
