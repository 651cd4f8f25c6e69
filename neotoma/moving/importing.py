"""Bringing an exported tenant into this installation."""

from dataclasses import dataclass
from pathlib import Path

from django.db import DataError, IntegrityError, connection

from interpretation.ending import requeue_runs
from interpretation.models import Run, Status
from ledger.events import EventType, append
from neotoma.accounts import OPERATOR, checked_email, create_token
from neotoma.auditing.of_usage import USAGE
from neotoma.auditing.order import ALL
from neotoma.auditing.verifying import Report, verify_tenant
from neotoma.models import Webhook
from neotoma.moving.checking import check, opened
from neotoma.moving.deriving import derive
from neotoma.moving.file import NAMED_PROBLEMS, ExportFile, Summary, damaged
from neotoma.moving.loading import link_table, load_table
from neotoma.moving.mapping import TABLES
from neotoma.moving.unpacking import unpacked
from neotoma.recovery.progress import SILENT, Progress
from neotoma.webhooks.endpoints import update_webhook
from quotas.limits import set_limits
from quotas.models import Tier
from sources.models import Source, StorageStatus
from sources.upload_queue import retry_now
from tenants.errors import Code, NeotomaError
from tenants.models import User
from tenants.scope import Actor, operator_transaction, savepoint, tenant_transaction


@dataclass(frozen=True)
class Imported:
    """`token` is a new one, and can be seen only now. `damage` names what was accepted although it is wrong."""

    export: Summary
    email: str
    tier: str
    token: str
    webhooks_turned_off: int
    damage: list[str]


def import_tenant(
    *,
    path: Path,
    email: str | None = None,
    tier: str | None = None,
    accept_damage: bool = False,
    progress: Progress = SILENT,
) -> Imported:
    """Check the file, and add its tenant under the same id. It appears in one commit, after it has passed `verify`.

    `accept_damage` admits a tenant that was damaged before its export, never a file that was altered after it.
    """
    if email is not None:
        email = checked_email(email)
    with opened(path) as file:
        summary = check(file, progress)
        email = email or checked_email(summary.email)
        _require_no_clash(summary, email)
        first_tier = _tier_to_load(file, tier)
        # The ledger cannot agree with the limits of a tier that does not exist here.
        checks = [each for each in ALL if each is not USAGE or first_tier == _tier_in(file)]
        actor = Actor(summary.user_id, OPERATOR, background=True)
        with tenant_transaction(actor):
            with connection.cursor() as cursor:
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0")
            _load(file, summary, progress, tenant={"email": email}, usage={"tier": first_tier})
            # The savepoint keeps the tenant's row locked while a failure's files are removed, so that those of a
            # second import of the same file cannot be among them.
            with unpacked(file, summary.user_id, summary.object_bytes, progress), savepoint():
                derive(actor, progress)
                damage = _named(verify_tenant(actor.user_id, checks=checks, progress=progress))
                if damage and not accept_damage:
                    advice = "If the tenant was like this when it was exported, --accept-damage imports it as it is."
                    raise damaged(path, *damage, advice)
                append(actor, EventType.TENANT_IMPORTED, actor.user_id, **summary.for_ledger, damaged=bool(damage))
                usage = set_limits(actor=actor, tier=tier)
                _resume_work(actor)
                token = create_token(actor=actor, name="import").secret
                return Imported(summary, email, usage.tier_id, token, _turn_webhooks_off(actor), damage)


def _require_no_clash(summary: Summary, email: str) -> None:
    with operator_transaction():
        same = User.objects.filter(id=summary.user_id).first()
        email_taken = User.objects.filter(email__iexact=email).exists()
    if same is not None:
        raise NeotomaError(
            Code.INVALID_REQUEST,
            f"This tenant is here already, as {same.email} ({same.id}), and nothing was changed. Its ledger is bound "
            "to its id, so an installation can hold it only once. Import it into another one.",
        )
    if email_taken:
        raise NeotomaError(
            Code.INVALID_REQUEST,
            f"Another tenant has the address {email}, and nothing was changed. Give this one another with --email.",
        )


def _tier_in(file: ExportFile) -> str:
    return next((str(row["tier"]) for row in file.rows("usage")), "")


def _tier_to_load(file: ExportFile, wanted: str | None) -> str:
    """The file's own if it exists here. The change to a wanted one is made afterwards, so that the ledger has it."""
    own = _tier_in(file)
    with operator_transaction():
        tiers = sorted(Tier.objects.values_list("name", flat=True))
    if (chosen := own if wanted is None else wanted) not in tiers:
        detail = f"There is no tier {chosen!r:.80} here. With --tier, choose from {', '.join(tiers)}."
        raise NeotomaError(Code.INVALID_REQUEST, detail)
    return own if own in tiers else chosen


def _load(file: ExportFile, summary: Summary, progress: Progress, **instead: dict[str, str]) -> None:
    tables = [table for table in TABLES if table.name in file.layout]
    progress.stage("Loading rows", sum(summary.rows[table.name] for table in tables), "items")
    try:
        for table in tables:
            load_table(file, table, summary.user_id, progress, **instead.get(table.name, {}))
        for table in tables:
            link_table(file, table)
    except (DataError, IntegrityError) as error:
        # The lines after the first can quote a row.
        reason = str(error).partition("\n")[0][:200]
        if table.name == "tenant" and "unique" in reason:
            detail = "The tenant, or another with its address, was added meanwhile. Nothing was changed."
            raise NeotomaError(Code.INVALID_REQUEST, detail) from None
        raise damaged(file.path, f"The database refuses a row of {table.name}: {reason}") from None


def _named(report: Report) -> list[str]:
    more = report.problem_count - NAMED_PROBLEMS
    return [str(each) for each in report.problems[:NAMED_PROBLEMS]] + [f"and {more:,} more"] * (more > 0)


def _resume_work(actor: Actor) -> None:
    """Runs that were under way have no worker here, and uploads that another store refused get their chance."""
    requeue_runs(Run.objects.filter(status=Status.RUNNING).only("user_id", "attempt", "trace_id"))
    for source_id in Source.objects.exclude(storage_status=StorageStatus.UPLOADED).values_list("id", flat=True):
        retry_now(actor=actor, source_id=source_id)


def _turn_webhooks_off(actor: Actor) -> int:
    """Their receivers do not know the new secrets, and may still be hearing from the other installation."""
    enabled = list(Webhook.objects.filter(enabled=True).values_list("id", flat=True))
    for webhook_id in enabled:
        update_webhook(actor=actor, webhook_id=webhook_id, enabled=False)
    return len(enabled)
