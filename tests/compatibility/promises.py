"""What this version offers its callers, as JSON that a later version can be held against."""

import hashlib
import inspect
import json
import re
import sys
from enum import EnumType
from importlib import import_module

import typer.main

import neotoma
from interpretation.models import ACTIVE
from neotoma.cli.main import app
from neotoma.client.operations import Client
from neotoma.client.routes import Listing
from neotoma.mcp.server import TOOLS
from tenants.scope import tenant_transaction
from tests.support.api import openapi
from tests.support.servers import PROJECT
from tests.support.varied import view_of

LOWER_PACKAGES = ("interpretation", "observations", "sources", "quotas", "ledger")


def mcp_tools():
    return {
        name: {"input": each.listed.input_schema, "output": each.listed.output_schema} for name, each in TOOLS.items()
    }


def commands():
    return dict(_commands("neotoma", typer.main.get_command(app)))


def library():
    functions = {"neotoma.connect": neotoma.connect, "tenants.scope.tenant_transaction": tenant_transaction}
    for kind in (Client, Listing):
        methods = inspect.getmembers(kind, inspect.isfunction)
        functions |= {f"{kind.__name__}.{name}": each for name, each in methods if not name.startswith("_")}
    return {
        "names": [*neotoma.__all__, *(f"Code.{code.name}" for code in neotoma.Code)],
        "signatures": {name: _signature(each) for name, each in (functions | dict(_operations())).items()},
    }


INTERFACES = {"openapi": openapi, "mcp-tools": mcp_tools, "commands": commands, "library": library}


def current(name):
    return json.loads(json.dumps(INTERFACES[name]()))


def facts_of(api):
    """A run that is under way goes back into the queue elsewhere, so it is left out. Long texts are only hashed."""
    view = view_of(api)
    view["runs"] = [run for runs in view["runs"] for run in runs if run["status"] not in ACTIVE]
    return _shortened(view)


def _shortened(value):
    if isinstance(value, dict):
        return {name: _shortened(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_shortened, value))
    return hashlib.sha256(value.encode()).hexdigest() if isinstance(value, str) and len(value) > 1000 else value


def _commands(name, command):
    parameters = []
    for each in command.params:
        positional = each.param_type_name == "argument"
        names = [] if positional else [*each.opts, *each.secondary_opts]
        takes = "no value" if getattr(each, "is_flag", False) else "one value" if each.nargs == 1 else "several values"
        kind = each.type_descriptor.annotation
        choices = [choice.value for choice in kind] if isinstance(kind, EnumType) else None
        parameters.append(
            {"names": names, "positional": positional, "required": each.required, "takes": takes, "choices": choices}
        )
    yield name, parameters
    for subname, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {subname}", subcommand)


def _signature(function):
    """In the same form as a command's parameters."""
    return [
        {
            "names": {each.POSITIONAL_ONLY: [], each.VAR_POSITIONAL: ["*"], each.VAR_KEYWORD: ["**"]}.get(
                each.kind, [each.name]
            ),
            "positional": each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD),
            "required": each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def _operations():
    """The functions beneath the routes: those that a view names, and that take an actor and only keywords."""
    named = set(re.findall(r"\w+", " ".join(path.read_text() for path in PROJECT.glob("neotoma/api/views/*.py"))))
    for module_name in _loaded_modules():
        for name, function in inspect.getmembers(import_module(module_name), inspect.isfunction):
            if name in named and function.__module__ == module_name:
                actor = inspect.signature(function).parameters.get("actor")
                if actor and actor.kind == actor.KEYWORD_ONLY:
                    yield f"{module_name}.{name}", function


def _loaded_modules():
    import_module("neotoma.urls")
    return [name for name in sorted(sys.modules) if name.partition(".")[0] in LOWER_PACKAGES]
