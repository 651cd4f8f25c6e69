"""The operator's commands for tiers."""

import json
from typing import Annotated

import typer

from neotoma.cli.options import AsJson, given_limit
from quotas.written import write_limit

commands = typer.Typer(help="See and add tiers, and set their limits.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="TIER")]
_STORAGE = typer.Option(metavar="BYTES", help="A size such as 20GiB, or `unlimited`.")
_RUNS = typer.Option(metavar="N", help="Runs a month, or `unlimited`.")


@commands.command("list")
def list_all(as_json: AsJson = False) -> None:
    """List the tiers and their limits."""
    from neotoma.runtime import running

    with running():
        from quotas.tiers import list_tiers

        tiers = list_tiers()
    keys = ("name", "storage_limit_bytes", "interpretation_limit_month")
    lines = [
        f"{tier.name:14} {write_limit(tier.storage_limit_bytes, size=True):12} "
        f"{write_limit(tier.interpretation_limit_month, size=False)} runs a month"
        for tier in tiers
    ]
    typer.echo(
        json.dumps([{key: getattr(tier, key) for key in keys} for tier in tiers]) if as_json else "\n".join(lines)
    )


@commands.command("create")
def create(name: Name, storage_limit: Annotated[str, _STORAGE], interpretation_limit: Annotated[str, _RUNS]) -> None:
    """Add a tier."""
    storage, runs = given_limit(storage_limit, size=True), given_limit(interpretation_limit, size=False)
    from neotoma.runtime import running

    with running():
        from neotoma.accounts import OPERATOR
        from quotas.tiers import create_tier

        create_tier(by=OPERATOR, name=name, storage_limit=storage, interpretation_limit=runs)
    typer.echo(f"Created the {name} tier.")


@commands.command("set")
def set_limits(
    name: Name,
    storage_limit: Annotated[str | None, _STORAGE] = None,
    interpretation_limit: Annotated[str | None, _RUNS] = None,
) -> None:
    """Change a tier's limits, for each of its tenants that has no override."""
    if storage_limit is None and interpretation_limit is None:
        raise typer.BadParameter("Give --storage-limit, --interpretation-limit or both.")
    storage, runs = given_limit(storage_limit, size=True), given_limit(interpretation_limit, size=False)
    from neotoma.runtime import running

    with running():
        from neotoma.accounts import OPERATOR
        from quotas.tiers import set_tier_limits

        left = set_tier_limits(by=OPERATOR, name=name, storage_limit=storage, interpretation_limit=runs)
        while left:
            typer.echo(f"Tenants to go: {left:,}. If you stop this, the scheduler finishes it.", err=True)
            before, left = left, set_tier_limits(by=OPERATOR, name=name)
            if left >= before:
                break
    typer.echo(f"Set. The scheduler will apply it to {left:,} more tenants." if left else "Set, and in force.")
