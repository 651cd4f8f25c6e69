from typing import Any

from django.core.management.base import CommandError
from django.core.management.commands import dumpdata


class Command(dumpdata.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        raise CommandError("Row-level security would leave every tenant's rows out of the dump. Use `neotoma backup`.")
