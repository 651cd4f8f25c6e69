"""The tests' throwaway installations, for use outside pytest."""

import atexit
import json
from importlib import import_module

import django

from tests.support import environment

atexit.register(environment.pytest_unconfigure)
django.setup()

# These need Django loaded.
Installation = import_module("tests.support.installation").Installation
SeaweedFS = import_module("tests.support.servers").SeaweedFS


def new_token(installation: Installation) -> str:
    """Of a tenant without quotas."""
    created = installation.run("tenant", "create", "bench@example.com", "--tier", "enterprise", "--json")
    return str(json.loads(created.stdout)["token"])
