import os
from getpass import getpass
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from neotoma.accounts import create_tenant
from quotas.models import UNLIMITED_TIER


class Command(BaseCommand):
    """Django's own would insert the user outside any tenant's scope, without quotas or a ledger."""

    help = "Create a staff tenant without quotas."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--email", default=os.environ.get("DJANGO_SUPERUSER_EMAIL"))
        parser.add_argument("--noinput", "--no-input", action="store_false", dest="interactive")

    def handle(self, *args: Any, email: str | None, interactive: bool, **options: Any) -> None:
        password = os.environ.get("DJANGO_SUPERUSER_PASSWORD")
        if interactive:
            email = email or input("Email: ")
            password = getpass()
            if password != getpass("Password (again): "):
                raise CommandError("The passwords differ.")
        if not email:
            raise CommandError("Give --email with --noinput.")
        create_tenant(email=email, tier=UNLIMITED_TIER, staff=True, password=password or None)
        self.stdout.write("Superuser created successfully.")
