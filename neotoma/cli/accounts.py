"""`neotoma tenant` and `neotoma token`: an operator's commands, which work on the database itself."""

import json
from enum import StrEnum
from typing import Annotated
from uuid import UUID

import typer

from neotoma.cli.options import AsJson, Email, given_limit
from tenants.sizes import readable_size

tenant = typer.Typer(help="Create tenants, set their quotas and sign them in.", no_args_is_help=True)
token = typer.Typer(help="Create, list and revoke API tokens.", no_args_is_help=True)

_LIMIT_HELP = "A number, `unlimited`, or `tier` for the tier's own."


class TokenScope(StrEnum):
    READ = "read"
    WRITE = "write"


@tenant.command("create")
def create_tenant(
    email: Email,
    tier: Annotated[str, typer.Option(help="A tier from `neotoma tier list`.")] = "free",
    staff: Annotated[bool, typer.Option("--staff", help="Make it an operator too.")] = False,
    as_json: AsJson = False,
) -> None:
    """Create a tenant, with a first token."""
    from neotoma.runtime import running

    with running():
        from neotoma import accounts

        actor = accounts.create_tenant(email=email, tier=tier, staff=staff)
        issued = accounts.create_token(actor=actor)
    if as_json:
        typer.echo(json.dumps({"user_id": str(actor.user_id), "token": issued.secret}))
    else:
        typer.echo(
            f"Created {email} ({actor.user_id}) on the {tier} tier. Its token is shown only now:\n{issued.secret}"
        )


@tenant.command("set")
def set_tenant(
    email: Email,
    tier: Annotated[str | None, typer.Option(help="A tier from `neotoma tier list`.")] = None,
    storage_limit: Annotated[str | None, typer.Option(metavar="BYTES", help=f"{_LIMIT_HELP} 20GiB works too.")] = None,
    interpretation_limit: Annotated[str | None, typer.Option(metavar="N", help=f"Runs a month. {_LIMIT_HELP}")] = None,
    staff: Annotated[bool | None, typer.Option("--staff/--no-staff", help="Whether it is an operator too.")] = None,
    suspended: Annotated[
        bool | None, typer.Option("--suspend/--reinstate", help="Shut it out, or let it back in.")
    ] = None,
    recalculate: Annotated[bool, typer.Option("--recalculate", help="Count its usage afresh.")] = False,
    as_json: AsJson = False,
) -> None:
    """Change a tenant's tier, limits or standing, and show its usage."""
    storage, interpretations = given_limit(storage_limit, size=True), given_limit(interpretation_limit, size=False)
    from neotoma.runtime import running

    with running():
        from interpretation.reconciling import reconcile_usage
        from neotoma import accounts, presenters, standing
        from quotas.limits import set_limits
        from quotas.usage import get_usage

        actor = accounts.actor_for(email)
        if (tier, storage, interpretations) != (None, None, None):
            set_limits(actor=actor, tier=tier, storage_limit=storage, interpretation_limit=interpretations)
        if staff is not None:
            standing.set_staff(actor=actor, staff=staff)
        if suspended is not None:
            (standing.suspend_tenant if suspended else standing.reinstate_tenant)(actor=actor)
        if recalculate:
            reconcile_usage(actor=actor)
        usage = presenters.usage(get_usage(actor=actor))
    size_limit, run_limit = usage["storage_limit_bytes"], usage["interpretation_limit_month"]
    summary = (
        f"{email} is {'suspended, and ' if suspended else ''}on the {usage['tier']} tier.\n"
        f"Storage: {readable_size(usage['total_bytes'])} of "
        f"{'unlimited' if size_limit is None else readable_size(size_limit)}\n"
        f"Interpretations in {usage['billing_month']}: {usage['interpretation_count_month']} of "
        f"{'unlimited' if run_limit is None else run_limit}"
    )
    typer.echo(json.dumps(usage) if as_json else summary)


@tenant.command("link")
def link_for_tenant(
    email: Email,
    reset: Annotated[bool, typer.Option("--reset", help="Have the tenant choose a new password.")] = False,
    url: Annotated[str | None, typer.Option(help="Where the server is reached, if not where it says.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a link that signs a tenant in to the dashboard, once."""
    from neotoma.runtime import running

    with running() as stack:
        from django.conf import settings

        from neotoma import accounts
        from neotoma.dashboard.access.links import issue_link
        from neotoma.dashboard.models import Purpose
        from neotoma.embedded.serve_lock import last_url

        site = url or settings.PUBLIC_URL or last_url(stack.layout) or "http://127.0.0.1:8000"
        purpose = Purpose.RESET if reset else Purpose.SIGN_IN
        link = issue_link(actor=accounts.actor_for(email), purpose=purpose, site=site)
    typer.echo(json.dumps({"url": link.url}) if as_json else link.url)
    typer.echo(f"It works once, within {link.lasts}.", err=True)


@token.command("create")
def create_token(
    email: Email,
    scope: Annotated[TokenScope, typer.Option(help="A read token can change nothing.")] = TokenScope.WRITE,
    name: Annotated[str, typer.Option(help="What it is for.")] = "",
    as_json: AsJson = False,
) -> None:
    """Create a token. It is shown only now."""
    from neotoma.runtime import running

    with running():
        from neotoma import accounts
        from tenants.models import Scope

        issued = accounts.create_token(actor=accounts.actor_for(email), scope=Scope(scope), name=name)
    typer.echo(json.dumps({"token": issued.secret, "token_id": str(issued.token_id)}) if as_json else issued.secret)


@token.command("list")
def list_tokens(email: Email, as_json: AsJson = False) -> None:
    """List a tenant's tokens, each with its first characters."""
    from neotoma.runtime import running

    with running():
        from neotoma import accounts

        tokens = accounts.list_tokens(actor=accounts.actor_for(email))
    rows = [
        {"token_id": str(t.id), "prefix": t.prefix, "scope": t.scope, "name": t.name, "revoked": bool(t.revoked_at)}
        for t in tokens
    ]
    lines = [f"{t.id}  {t.prefix}…  {'revoked' if t.revoked_at else t.scope:7}  {t.name}" for t in tokens]
    typer.echo(json.dumps({"results": rows}) if as_json else "\n".join(lines))


@token.command("revoke")
def revoke_token(email: Email, token_id: Annotated[UUID, typer.Argument(help="From `neotoma token list`.")]) -> None:
    """Revoke a token, with effect from its next request."""
    from neotoma.runtime import running

    with running():
        from neotoma import accounts

        accounts.revoke_token(actor=accounts.actor_for(email), token_id=token_id)
    typer.echo("Revoked.")
