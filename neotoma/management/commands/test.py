import os
import sys
from typing import NoReturn

from django.core.management.base import BaseCommand


class Command(BaseCommand):
    help = "Run the tests, with pytest. They start a stack of their own."

    def run_from_argv(self, argv: list[str]) -> NoReturn:
        os.environ.pop("DJANGO_SETTINGS_MODULE", None)
        os.execv(sys.executable, [sys.executable, "-m", "pytest", *argv[2:]])
