"""The operator's commands for showing that nothing was altered, and for recomputing what is derived."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

import typer

from neotoma.cli.long_operations import long_operation
from neotoma.cli.options import AsJson
from neotoma.cli.terminal import printable
from neotoma.plurals import counted

if TYPE_CHECKING:
    from neotoma.auditing.checks import Problem
    from neotoma.auditing.of_ledger import ChainHead

commands = typer.Typer()

Who = Annotated[str | None, typer.Argument(metavar="[EMAIL]", help="One tenant. Without it, all of them.")]
_NOUNS = {
    "events": ("event",),
    "sources": ("source",),
    "runs": ("run",),
    "snapshots": ("entity", "entities"),
    "manifests": ("package",),
}


@commands.command()
def verify(
    email: Who = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", exists=True, dir_okay=False, help="Check against the heads saved in this file."),
    ] = None,
    head: Annotated[
        str | None, typer.Option(metavar="SEQUENCE:HASH", help="Check one tenant against a head printed earlier.")
    ] = None,
    save_heads: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Save the heads of the intact tenants.")
    ] = None,
    skip_files: Annotated[bool, typer.Option("--skip-files", help="Do not hash originals and artifacts.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check the bytes, the ledger and all that follows from them. Names each damaged object, and then exits with 1."""
    if head and (against or not email):
        raise typer.BadParameter("It needs the tenant's address, and goes without --against.", param_hint="--head")
    if save_heads and not save_heads.parent.is_dir():
        raise typer.BadParameter(f"There is no folder {save_heads.parent}.", param_hint="--save-heads")
    with long_operation("verification") as progress:
        from neotoma.auditing import order, saved_heads
        from neotoma.auditing.of_files import FILES
        from neotoma.auditing.verifying import verify_tenant

        tenants = _tenants(email)
        saved = saved_heads.read_heads(against) if against else {}
        kept = saved_heads.read_heads(save_heads) if save_heads and save_heads.exists() else {}
        if head:
            saved = dict.fromkeys(tenants, _head(head))
        if email and against and not saved.keys() & tenants.keys():
            raise typer.BadParameter(f"It has no head for {email}.", param_hint="--against")
        if not email:
            # A tenant that has vanished altogether is the worst that a saved head can show.
            tenants = {user_id: str(user_id) for user_id in saved} | tenants
        checks = [check for check in order.ALL if not (skip_files and check is FILES)]
        results = []
        for user_id, name in tenants.items():
            tell = None if as_json else _teller(name)
            earlier = saved.get(user_id)
            report = verify_tenant(user_id, saved_head=earlier, checks=checks, progress=progress, on_problem=tell)
            if not report.problems:
                kept[user_id] = report.head
            results.append(
                {"user_id": str(user_id), "email": name, "intact": not report.problems, "head": asdict(report.head)}
                | {"saved_head": earlier and asdict(earlier), "checked": report.checked}
                | _listed("problems", "problem_count", report.problems, report.problem_count)
            )
            if not as_json:
                verdict = counted(report.problem_count, "problem") if report.problems else "intact"
                print(f"{name}: {verdict} ({_contents(report.checked)})\n  head {report.head}")
                if earlier and not report.problems:
                    print(f"  goes on from the saved head, event {earlier.sequence}")
        if save_heads:
            saved_heads.write_heads(save_heads, kept)
    _end(results, as_json)


@commands.command()
def rebuild(
    email: Who = None,
    force: Annotated[bool, typer.Option("--force", help="Go on although events or observations are damaged.")] = False,
    identity: Annotated[bool, typer.Option("--identity", help="Also derive lost identity keys anew.")] = False,
    as_json: AsJson = False,
) -> None:
    """Recompute snapshots, search, usage, and the state of sources, runs, packages and retention."""
    with long_operation("rebuild") as progress:
        from neotoma.accounts import OPERATOR
        from neotoma.auditing.rebuilding import rebuild_tenant
        from tenants.scope import Actor

        results = []
        for user_id, name in _tenants(email).items():
            done = rebuild_tenant(
                actor=Actor(user_id, OPERATOR, background=True),
                force=force,
                identity=identity,
                progress=progress,
                on_repaired=None if as_json else _teller(f"{name}: repaired"),
                on_problem=None if as_json else _teller(f"{name}: not repaired"),
            )
            results.append(
                {"user_id": str(user_id), "email": name, "intact": not done.remaining.count, "refused": done.refused}
                | {"checked": done.checked}
                | _listed("repaired", "repaired_count", done.repaired.first, done.repaired.count)
                | _listed("problems", "problem_count", done.remaining.first, done.remaining.count)
            )
            if done.refused and not as_json:
                print(f"{name}: not rebuilt, since its record is damaged. Restore a backup, or accept it with --force.")
            elif not as_json:
                changes = f"{done.repaired.count:,} repaired, {done.remaining.count:,} not repaired"
                outcome = changes if done.repaired.count or done.remaining.count else "nothing differed"
                print(f"{name}: {outcome} ({_contents(done.checked)})")
    _end(results, as_json)


@commands.command()
def scrub(
    email: Who = None,
    now: Annotated[bool, typer.Option("--now", help="First make a whole pass, at full speed.")] = False,
    recheck: Annotated[bool, typer.Option("--recheck", help="First look again at the damaged objects.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show how far the scheduled scrub has got, and the damage that it knows of. Exits with 1 if there is any."""
    with long_operation("scrub") as progress:
        from neotoma.auditing.noting import recheck_damage
        from neotoma.auditing.scrubbing import scrub_now, standing_of
        from neotoma.presenters import iso_time, optional_time
        from tenants.scope import Actor

        results: list[dict[str, Any]] = []
        for user_id, name in _tenants(email).items():
            if now:
                scrub_now(user_id, progress)
            elif recheck:
                recheck_damage(Actor.system(user_id))
            standing = standing_of(user_id)
            problems = [
                {"kind": row.kind, "id": row.name, "fault": row.fault, "found_at": iso_time(row.found_at)}
                for row in standing.damage
            ]
            results.append(
                {"user_id": str(user_id), "email": name, "intact": not problems, "at_check": standing.at_check}
                | {"finished_at": optional_time(standing.finished_at)}
                | {"problems": problems, "problem_count": standing.damage_count}
            )
            if not as_json:
                for row in standing.damage:
                    print(printable(f"{name}: {row} (since {row.found_at:%Y-%m-%d %H:%M} UTC)"))
                passed = (
                    f"last pass {standing.finished_at:%Y-%m-%d %H:%M} UTC" if standing.finished_at else "no pass yet"
                )
                under_way = f", now checking {standing.at_check}" if standing.at_check else ""
                print(f"{name}: {counted(standing.damage_count, 'known problem')} ({passed}{under_way})")
    _end(results, as_json)


def _tenants(email: str | None) -> dict[UUID, str]:
    from neotoma.accounts import actor_for
    from neotoma.auditing.verifying import all_tenants

    if email is not None:
        return {actor_for(email).user_id: email}
    return {user_id: address or str(user_id) for user_id, address in all_tenants().items()}


def _head(text: str) -> "ChainHead":
    from neotoma.auditing.saved_heads import parse_head

    try:
        return parse_head(text)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--head") from None


def _teller(opening: str) -> Callable[["Problem"], None]:
    return lambda problem: print(printable(f"{opening}: {problem}"), flush=True)


def _listed(name: str, count_name: str, problems: Iterable["Problem"], count: int) -> dict[str, Any]:
    from neotoma import presenters

    return {name: [presenters.problem(each) for each in problems], count_name: count}


def _contents(checked: Mapping[str, int]) -> str:
    return ", ".join(counted(checked[name], *nouns) for name, nouns in _NOUNS.items() if name in checked)


def _end(results: list[dict[str, Any]], as_json: bool) -> None:
    intact = all(each["intact"] for each in results)
    if as_json:
        typer.echo(json.dumps({"intact": intact, "tenants": results}))
    elif not results:
        typer.echo("There are no tenants.")
    raise typer.Exit(0 if intact else 1)
