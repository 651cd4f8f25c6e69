"""The options and arguments that several commands take, and groups that have a default command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, overload
from uuid import UUID

import typer
from typer.core import TyperGroup

from quotas import written
from tenants.errors import NeotomaError

DEFAULT_JOBS = 4


class Extractor(StrEnum):
    AUTO = "auto"
    RULE_BASED = "rule_based"
    LLM = "llm"


def _builtin_types() -> list[str]:
    """For completion, which must not start a database."""
    return sorted(path.stem for path in (Path(__file__).parents[2] / "observations/schemas/builtin").glob("*.json"))


def type_option(*names: str, help: str) -> Any:
    return typer.Option(*names, metavar="TYPE", autocompletion=_builtin_types, help=help)


Email = Annotated[str, typer.Argument(help="The tenant's email address.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SourceId = Annotated[UUID, typer.Argument(help="From `neotoma sources`.")]
EntityId = Annotated[UUID, typer.Argument(help="From `neotoma entities` or `neotoma search`.")]
OfType = Annotated[str | None, type_option("--type", "--entity-type", help="Only entities of this type.")]
Limit = Annotated[int | None, typer.Option(min=1, help="At most this many. By default a table has 50, and JSON all.")]
Everything = Annotated[bool, typer.Option("--all", help="Print all, however many.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", dir_okay=False, help="Write to this file.")]

WithExtractor = Annotated[Extractor | None, typer.Option(help="Read by rules or with a model.")]
WithModel = Annotated[str | None, typer.Option(help="One of the server's models.")]
AsType = Annotated[str | None, type_option("--entity-type", help="Read the files as this type.")]
InLocale = Annotated[str | None, typer.Option(help="Settles ambiguous dates and numbers: de, en_US, ...")]
OfAccount = Annotated[str | None, typer.Option(help="The account, for statements that do not name theirs.")]


def interpretation_config(
    extractor: Extractor | None, model: str | None, entity_type: str | None, locale: str | None, account: str | None
) -> dict[str, str]:
    named = {
        "extractor_type": extractor,
        "model": model,
        "entity_type": entity_type,
        "locale": locale,
        "account": account,
    }
    return {name: str(value) for name, value in named.items() if value}


@overload
def given_limit(text: str, *, size: bool) -> written.Limit: ...
@overload
def given_limit(text: None, *, size: bool) -> None: ...
def given_limit(text: str | None, *, size: bool) -> written.Limit | None:
    try:
        return None if text is None else written.read_limit(text, size=size)
    except NeotomaError as error:
        raise typer.BadParameter(error.detail) from None


def command_group(help: str, default: str, *, for_id: str | None = None) -> typer.Typer:
    """Without a subcommand's name it runs `default`, or `for_id` if an id comes first."""

    class Group(TyperGroup):
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            if not args:
                args = [] if ctx.resilient_parsing else [default]
            elif _is_id(args[0]):
                args = [for_id or default, *args]
            elif args[0].startswith("-") and args[0] != "--help":
                args = [default, *args]
            return super().parse_args(ctx, args)

        def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
            if incomplete.startswith("-"):
                return self.commands[default].shell_complete(ctx, incomplete)
            return super().shell_complete(ctx, incomplete)

        def format_options(self, ctx: Any, formatter: Any) -> None:
            records = [each.get_help_record(ctx) for each in self.commands[default].params]
            with formatter.section(f"Without a command it runs `{default}`, which takes"):
                formatter.write_dl([record for record in records if record])
            self.format_commands(ctx, formatter)

    return typer.Typer(cls=Group, help=help)


def _is_id(word: str) -> bool:
    try:
        return bool(UUID(word))
    except ValueError:
        return False
