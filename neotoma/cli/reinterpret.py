"""`neotoma reinterpret`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

import typer

from neotoma.cli.options import (
    AsJson,
    AsType,
    Everything,
    InLocale,
    Limit,
    OfAccount,
    WithExtractor,
    WithModel,
    command_group,
    interpretation_config,
    type_option,
)
from neotoma.cli.session import session

if TYPE_CHECKING:
    from neotoma.cli.rereading import Rereading

commands = command_group("Read sources again: preview the changes, accept them, or take them back.", "start")

JobOrRun = Annotated[UUID, typer.Argument(metavar="ID", help="A job's id or a run's.")]


@contextmanager
def _rereading(as_json: bool, limit: int | None = None, everything: bool = False) -> Iterator["Rereading"]:
    with session(as_json, limit, everything) as (client, show):
        from neotoma.cli.rereading import Rereading

        rereading = Rereading(client, show)
        yield rereading
    raise typer.Exit(1 if rereading.failed else 0)


@commands.command()
def start(
    source_ids: Annotated[list[UUID] | None, typer.Argument(metavar="[SOURCE]...", help="These sources.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Every source that is not archived.")] = False,
    of_type: Annotated[str | None, type_option("--type", help="Sources that yield this type now.")] = None,
    mime_type: Annotated[str | None, typer.Option(help="Sources of this MIME type.")] = None,
    since: Annotated[str | None, typer.Option(metavar="DATE", help="Sources stored on or after it.")] = None,
    before: Annotated[str | None, typer.Option(metavar="DATE", help="Sources stored before it.")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="Sources whose last run failed.")] = False,
    needs_review: Annotated[bool, typer.Option("--needs-review", help="Sources with a doubtful value.")] = False,
    unread: Annotated[bool, typer.Option("--unread", help="Sources that have no current run.")] = False,
    read_with: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Sources read with this extractor_version, model, model_version, ..."),
    ] = None,
    extractor: WithExtractor = None,
    model: WithModel = None,
    entity_type: AsType = None,
    locale: InLocale = None,
    account: OfAccount = None,
    shadow: Annotated[bool, typer.Option("--shadow", help="Show what would change, and change nothing.")] = False,
    detach: Annotated[bool, typer.Option("--detach", help="Start it, and do not wait.")] = False,
    as_json: AsJson = False,
) -> None:
    """Read the named sources again or, as a job, all that match a filter. Corrections stay in force."""
    from neotoma.cli.field_values import assignments

    conditions = {
        "entity_type": of_type,
        "mime_type": mime_type,
        "created_after": since,
        "created_before": before,
        "failed": failed or None,
        "needs_review": needs_review or None,
        "unread": unread or None,
        **assignments(read_with or ()),
    }
    chosen = {name: value for name, value in conditions.items() if value is not None}
    if [bool(source_ids), bool(chosen) or every].count(True) != 1:
        raise typer.BadParameter("Either name sources, or give a filter such as --failed, or --all.")
    config = interpretation_config(extractor, model, entity_type, locale, account)
    with _rereading(as_json) as rereading:
        if source_ids:
            rereading.start_runs(list(dict.fromkeys(source_ids)), config, shadow=shadow, detach=detach)
        else:
            rereading.start_job(chosen, config, shadow=shadow, detach=detach)


@commands.command()
def jobs(limit: Limit = None, everything: Everything = False, as_json: AsJson = False) -> None:
    """List the jobs, newest first."""
    with _rereading(as_json, limit, everything) as rereading:
        rereading.list_jobs()


@commands.command()
def follow(target: JobOrRun, as_json: AsJson = False) -> None:
    """Wait for a job or a run, also through a pause, and show what it changes."""
    with _rereading(as_json) as rereading:
        rereading.follow(target)


@commands.command()
def diff(
    target: JobOrRun,
    against: Annotated[UUID | None, typer.Option(metavar="RUN", help="For a run, the one to compare it with.")] = None,
    limit: Limit = None,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """List each field that a job or a run reads differently."""
    with _rereading(as_json, limit, everything) as rereading:
        rereading.diff(target, against)


@commands.command()
def promote(target: JobOrRun, as_json: AsJson = False) -> None:
    """Put the facts of a job or a run in force."""
    with _rereading(as_json) as rereading:
        rereading.promote(target)


@commands.command()
def rollback(
    target: Annotated[UUID, typer.Argument(metavar="ID", help="A source's id or a job's.")], as_json: AsJson = False
) -> None:
    """Return a source, or each source of a job, to the run before."""
    with _rereading(as_json) as rereading:
        rereading.roll_back(target)


@commands.command()
def cancel(target: JobOrRun, as_json: AsJson = False) -> None:
    """Stop a job or a run. What a job has done stays."""
    with _rereading(as_json) as rereading:
        rereading.cancel(target)


@commands.command()
def resume(
    run_id: Annotated[UUID, typer.Argument(help="From `neotoma sources runs`.")], as_json: AsJson = False
) -> None:
    """Go on with a failed run, repeating no step that it finished."""
    with _rereading(as_json) as rereading:
        rereading.resume(run_id)
