"""`neotoma migrate`, `doctor` and `uploads`."""

from typing import Annotated
from uuid import UUID

import typer

from tenants.errors import Code, NeotomaError
from tenants.sizes import readable_size

uploads = typer.Typer(help="See and retry the files that the store does not have yet.", no_args_is_help=True)


def migrate(
    create_bucket: Annotated[
        bool, typer.Option("--create-bucket", help="Also make the S3 bucket if it is missing.")
    ] = False,
) -> None:
    """Bring the database's schema up to date."""
    from neotoma.runtime import running

    with running(check_database=False):
        from django.core.management import call_command
        from django.db import DatabaseError

        try:
            call_command("migrate", interactive=False)
        except DatabaseError as error:
            raise NeotomaError(Code.UNAVAILABLE, f"The migration failed, and was rolled back: {error}") from None
        if create_bucket:
            from sources.storage import store

            store().create()


def doctor(
    only: Annotated[list[str] | None, typer.Option(metavar="CHECK", help="Make only this check.")] = None,
    this_host: Annotated[bool, typer.Option("--this-host", help="Count only workers on this host.")] = False,
) -> None:
    """Check the installation, and say what to do about each fault. Exits with 1 if there is one."""
    from neotoma.runtime import running

    with running(check_database=False) as stack:
        from neotoma.operations.doctor import CHECKS, Setting, examine

        if unknown := set(only or ()) - CHECKS.keys():
            raise typer.BadParameter(f"There is no check {unknown.pop()!r}. Choose from {', '.join(CHECKS)}.")
        healthy = True
        for name in only or CHECKS:
            finding = examine(name, Setting(stack, this_host))
            healthy = healthy and finding.level != "FAIL"
            typer.echo(f"{finding.level:4}  {name:10}  {finding.message}")
    raise typer.Exit(0 if healthy else 1)


@uploads.command("list")
def list_uploads() -> None:
    """List the pending and the failed, of all tenants."""
    from neotoma.runtime import running

    with running():
        from sources.upload_queue import queued_uploads

        queued = queued_uploads()
    for each in queued:
        state = f"next try at {each.next_retry_at:%H:%M:%S} UTC" if each.next_retry_at else "failed"
        retries = f"{each.retry_count} of {each.max_retries} retries"
        typer.echo(f"{each.source_id}  {readable_size(each.byte_size)}, {retries}, {state}  {each.error_message or ''}")
    if not queued:
        typer.echo("The store has every file.")


@uploads.command("retry")
def retry_uploads(
    source_ids: Annotated[list[UUID] | None, typer.Argument(help="Only these sources, instead of all.")] = None,
) -> None:
    """Make them due at once, with a fresh set of retries."""
    from neotoma.runtime import running

    with running():
        from interpretation.sweeps import wake_due_uploads
        from neotoma.accounts import OPERATOR
        from sources.upload_queue import queued_uploads, retry_now
        from tenants.scope import Actor

        queued = [each for each in queued_uploads() if not source_ids or each.source_id in source_ids]
        if unknown := set(source_ids or ()) - {each.source_id for each in queued}:
            raise NeotomaError(Code.NOT_FOUND, f"The source {unknown.pop()} is not in the upload queue.")
        count = sum(retry_now(actor=Actor(each.user_id, OPERATOR), source_id=each.source_id) for each in queued)
        wake_due_uploads()
    typer.echo(f"Uploads now due: {count}")
