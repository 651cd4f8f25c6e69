"""The operator's commands for retention classes."""

import json
import math
import re
from datetime import timedelta
from typing import Annotated

import typer

from neotoma.cli.accounts import AsJson

commands = typer.Typer()
retention = typer.Typer(help="See and set how long packages are kept.", no_args_is_help=True)
commands.add_typer(retention, name="retention")

_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_FOREVER = "forever"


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
        typer.echo("\n".join(f"{each.class_id:18}{_written(each.default_duration)}" for each in classes))


@retention.command("set")
def set_class_duration(
    class_id: Annotated[str, typer.Argument(metavar="CLASS", help="A class from `neotoma retention list`.")],
    duration: Annotated[str, typer.Argument(help="Such as 10y, 90d, 12h, 5m or 30s; or `forever`.")],
) -> None:
    """Set a class's duration, for all tenants. Packages that are finalized already keep their dates."""
    length = _read(duration)
    from neotoma.runtime import running

    with running():
        from sources.retention.classes import set_duration

        set_duration(class_id=class_id, duration=length)
    typer.echo(f"From now on, {class_id} is kept {'for ' if length is not None else ''}{_written(length)}.")


def _read(text: str) -> timedelta | None:
    if text == _FOREVER:
        return None
    match = re.fullmatch(r"([0-9]{1,6})y|([0-9]{1,9})([dhms])", text)
    if match is None:
        raise typer.BadParameter(
            f"Write a number with y, d, h, m or s, as in 90d; or {_FOREVER}.", param_hint="DURATION"
        )
    if match[1]:
        # Rounded up, so that no run of leap years makes it shorter than it says.
        return timedelta(days=math.ceil(int(match[1]) * 365.25))
    return timedelta(seconds=int(match[2]) * _SECONDS[match[3]])


def _written(duration: timedelta | None) -> str:
    if duration is None:
        return _FOREVER
    seconds = int(duration.total_seconds())
    return next(f"{seconds // size}{unit}" for unit, size in _SECONDS.items() if seconds % size == 0)
