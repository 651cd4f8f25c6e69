"""What a tool is: a typed function, whose signature is its schema and whose docstring is its description."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, get_type_hints

from mcp import types
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, create_model
from pydantic.json_schema import GenerateJsonSchema

from neotoma.client.operations import Client
from neotoma.mcp.bounds import SHORTENED, within_bounds
from tenants.errors import Code, NeotomaError

Function = TypeVar("Function", bound=Callable[..., Mapping[str, Any]])


@dataclass(frozen=True)
class Caller:
    """`shares_files` is true only where this process runs on the caller's own machine, as the caller."""

    client: Client
    agent: str | None
    shares_files: bool


@dataclass(frozen=True)
class Tool:
    function: Callable[..., Mapping[str, Any]]
    hints: types.ToolAnnotations

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def listed(self) -> types.Tool:
        output = TypeAdapter(get_type_hints(self.function)["return"]).json_schema(schema_generator=_Untitled)
        output["properties"]["shortened"] = SHORTENED
        return types.Tool(
            name=self.name,
            title=self.hints.title,
            description=inspect.getdoc(self.function),
            input_schema=_inlined(self._arguments.model_json_schema(schema_generator=_Untitled)),
            output_schema=output,
            annotations=self.hints,
        )

    def run(self, caller: Caller, arguments: Mapping[str, Any]) -> dict[str, Any]:
        try:
            checked = self._arguments.model_validate(arguments)
        except ValidationError as error:
            raise self._refusal(error) from None
        return within_bounds(self.function(caller, **dict(checked)))

    @cached_property
    def _arguments(self) -> type[BaseModel]:
        fields: dict[str, Any] = {
            each.name: (each.annotation, ... if each.default is each.empty else each.default)
            for each in list(inspect.signature(self.function).parameters.values())[1:]
        }
        # A misspelt argument that was ignored would be a silent guess.
        return create_model(self.name, __config__=ConfigDict(extra="forbid"), **fields)

    def _refusal(self, error: ValidationError) -> NeotomaError:
        faults = {".".join(map(str, each["loc"]))[:80]: each["msg"] for each in error.errors()[:5]}
        detail = " ".join(f"`{name}`: {reason}." for name, reason in faults.items())
        takes = ", ".join(self._arguments.model_fields) or "no arguments"
        return NeotomaError(Code.INVALID_REQUEST, f"{detail} {self.name} takes {takes}.", field=next(iter(faults)))


class Toolbox(dict[str, Tool]):
    def reading(self, title: str) -> Callable[[Function], Function]:
        return self._adding(types.ToolAnnotations(title=title, read_only_hint=True, open_world_hint=False))

    def writing(self, title: str, *, idempotent: bool, fetches: bool = False) -> Callable[[Function], Function]:
        """No write is destructive: each adds to a history, and can be taken back."""
        hints = types.ToolAnnotations(
            title=title,
            read_only_hint=False,
            destructive_hint=False,
            idempotent_hint=idempotent,
            open_world_hint=fetches,
        )
        return self._adding(hints)

    def _adding(self, hints: types.ToolAnnotations) -> Callable[[Function], Function]:
        def add(function: Function) -> Function:
            self[function.__name__] = Tool(function, hints)
            return function

        return add


class _Untitled(GenerateJsonSchema):
    """A title that repeats the name only takes room in the agent's context."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def _inlined(schema: dict[str, Any]) -> dict[str, Any]:
    """Some clients cannot follow a `$ref` in an input schema."""
    definitions = schema.pop("$defs", {})

    def expand(node: Any) -> Any:
        if isinstance(node, list):
            return [expand(each) for each in node]
        if not isinstance(node, dict):
            return node
        target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {name: expand(value) for name, value in (target | node).items() if name != "$ref"}

    return dict(expand(schema))
