"""The operator's commands for retention classes."""

import json
from typing import Annotated

import typer

from neotoma.cli.options import AsJson
from sources.retention.durations import read_duration, write_duration
from tenants.errors import NeotomaError

commands = typer.Typer()
retention = typer.Typer(help="See and set how long packages are kept.", no_args_is_help=True)
commands.add_typer(retention, name="retention")


@retention.command("list")
def list_durations(as_json: AsJson = False) -> None:
    """List the classes and their durations."""
    from neotoma.runtime import running

    with running():
        from neotoma import presenters
        from sources.retention.classes import list_classes

        classes = list_classes(actor=None)
    if as_json:
        typer.echo(json.dumps([presenters.retention_class(each) for each in classes]))
    else:
        typer.echo("\n".join(f"{each.class_id:18}{write_duration(each.default_duration)}" for each in classes))


@retention.command("set")
def set_class_duration(
    class_id: Annotated[str, typer.Argument(metavar="CLASS", help="A class from `neotoma retention list`.")],
    duration: Annotated[str, typer.Argument(help="Such as 10y, 90d, 12h, 5m or 30s; or `forever`.")],
) -> None:
    """Set a class's duration, for all tenants. Packages that are finalized already keep their dates."""
    try:
        length = read_duration(duration)
    except NeotomaError as error:
        raise typer.BadParameter(error.detail, param_hint="DURATION") from None
    from neotoma.runtime import running

    with running():
        from sources.retention.classes import set_duration

        set_duration(class_id=class_id, duration=length)
    typer.echo(f"From now on, {class_id} is kept {'for ' if length is not None else ''}{write_duration(length)}.")
