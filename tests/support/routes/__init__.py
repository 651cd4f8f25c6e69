"""A request that works, for every route in the URL configuration.

Each module of this package has `IDS`, which makes one of each kind of id that its routes take, and `REQUESTS`, which
gives what a request needs beyond those: arguments for the client, and under `ids` any that differ. A new route fails
the tests that use this until it has what it needs here.
"""

import pkgutil
import re
from importlib import import_module
from uuid import uuid4

from django.urls import get_resolver

from neotoma.dashboard.base import Page

PUBLIC = {"health", "ready", "openapi.json", "docs", "schemas/event.schema.json", "schemas/snapshot.schema.json"}
DOORS = {"login", "login/link", "login/reset", "login/password", "login/invitation", "signup"}
# It works across tenants, so it has tests of its own.
ADMIN = {"admin", "admin/"}
METHODS = ("get", "post", "put", "patch", "delete")

_AREAS = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
_IDS = {name: make for area in _AREAS for name, make in area.IDS.items()}
_REQUESTS = {key: make for area in _AREAS for key, make in area.REQUESTS.items()}


def all_routes():
    """Each as `(method, "v1/runs/{run_id}")`. Whatever is not known to be a page or public counts as the API's."""
    return [(method, route) for method, route, view in _views() if not issubclass(view, Page)]


def all_pages():
    """The dashboard's routes that need a sign-in."""
    return [(method, route) for method, route, view in _views() if issubclass(view, Page)]


def _views(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + re.sub(r"<\w+:(\w+)>", r"{\1}", str(entry.pattern))
        if route in PUBLIC | DOORS | ADMIN:
            continue
        if hasattr(entry, "url_patterns"):
            yield from _views(entry.url_patterns, route)
        else:
            view = entry.callback.view_class
            yield from ((each, route, view) for each in METHODS if hasattr(view, each))


def unknown_path(route):
    route = route.replace("{number}", "1")
    return "/" + re.sub(r"\{\w+\}", "name", re.sub(r"\{\w+_id\}", lambda _: str(uuid4()), route))


class Samples(dict):
    """One tenant's ids by their kind, each made when it is first needed."""

    def __init__(self, owner):
        self.owner = owner

    def __missing__(self, name):
        return self.setdefault(name, _IDS[name](self))

    def everything(self):
        return {name: self[name] for name in _IDS if name.endswith("_id")}

    def request(self, method, route):
        """The path, and the client's other arguments."""
        arguments = _REQUESTS.get((method, route), lambda _: {})(self)
        own = arguments.pop("ids", {})
        return "/" + re.sub(r"\{(\w+)\}", lambda match: own.get(match[1]) or self[match[1]], route), arguments
