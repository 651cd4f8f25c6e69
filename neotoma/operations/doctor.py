"""The checks of `neotoma doctor`."""

import shutil
import socket
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal
from uuid import uuid4

from django.conf import settings
from django.db import Error

from interpretation.config import where_documents_go
from ledger.damage import damage_by_kind
from neotoma import migrating
from neotoma.embedded.stack import LocalStack
from neotoma.operations import presence
from neotoma.operations.backlog import backlog
from sources import artifacts
from sources.spool import scratch_folder
from sources.storage import store
from sources.storage.health import store_fault
from tenants import broker
from tenants.errors import NeotomaError
from tenants.roles import OPERATOR, SEARCHER
from tenants.sizes import readable_size

LOW_SPACE = 1024**3
LONG_WAIT_SECONDS = 600

# Roles belong to the cluster, so the login of a second installation in it is a member of ours.
_STRANGERS = """
    SELECT rolname FROM pg_roles r
    WHERE rolcanlogin AND NOT rolsuper AND rolname NOT IN (session_user, %(owner)s)
      AND pg_has_role(oid, %(role)s, 'MEMBER') AND has_database_privilege(oid, current_database(), 'CONNECT')
      AND oid <> (SELECT datdba FROM pg_database WHERE datname = current_database())"""

_STRAY_FUNCTIONS = """
    SELECT proname FROM pg_proc
    WHERE proname IN ('entities_with_terms', 'passages_with_terms') AND pg_get_userbyid(proowner) <> %s ORDER BY 1"""


@dataclass(frozen=True)
class Setting:
    stack: LocalStack
    this_host: bool


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "FAIL"]
    message: str


def examine(name: str, setting: Setting) -> Finding:
    try:
        return CHECKS[name](setting)
    except (NeotomaError, Error, OSError) as error:
        return Finding("FAIL", " ".join(str(error).split()))


def _data_folder(setting: Setting) -> Finding:
    with scratch_folder() as folder:
        (folder / "probe").write_bytes(b"probe")
    free = shutil.disk_usage(settings.DATA_DIR).free
    return Finding("note" if free < LOW_SPACE else "ok", f"{settings.DATA_DIR}, with {readable_size(free)} free")


def _database(setting: Setting) -> Finding:
    if "postgres" in setting.stack.parts:
        migrating.migrate_if_behind()
    migrating.require_migrated()
    with migrating.serving_login() as connection, connection.cursor() as cursor:
        cursor.execute("SELECT current_setting('server_version'), current_setting('fsync')")
        version, fsync = cursor.fetchone()
    if unknown := migrating.unknown_migrations():
        return Finding("note", f"A newer version has migrated this database ({unknown[0]}). Upgrade this one")
    if fsync != "on":
        return Finding("FAIL", f"PostgreSQL {version} runs with fsync off, so a power cut can lose commits")
    return Finding("ok", f"PostgreSQL {version}, migrated")


def _isolation(setting: Setting) -> Finding:
    with migrating.serving_login() as connection, connection.cursor() as cursor:
        cursor.execute(
            """SELECT relname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attname = 'user_id'
               WHERE relkind = 'r' AND pg_table_is_visible(c.oid) AND NOT (relrowsecurity AND relforcerowsecurity)"""
        )
        if unguarded := [name for (name,) in cursor.fetchall()]:
            return Finding("FAIL", f"Row-level security is not forced on {', '.join(unguarded)}")
        cursor.execute(_STRANGERS, {"role": OPERATOR, "owner": settings.DATABASES["owner"]["USER"]})
        if strangers := [name for (name,) in cursor.fetchall()]:
            return Finding(
                "FAIL",
                f"{', '.join(strangers)} can connect to this database and assume Neotoma's roles. If that login serves "
                "another installation, revoke CONNECT on this database from PUBLIC",
            )
        cursor.execute(
            """SELECT rolsuper OR rolbypassrls OR EXISTS (SELECT FROM pg_class WHERE relname = 'sources'
                                                          AND pg_has_role(r.oid, relowner, 'MEMBER'))
               FROM pg_roles r WHERE rolname = session_user"""
        )
        if cursor.fetchone()[0]:
            return Finding(
                "note",
                "Requests run under roles that row-level security binds, but the login in DATABASE_URL could lift it. "
                "Serve with a plain login, and migrate with NEOTOMA_OWNER_DATABASE_URL",
            )
    return Finding("ok", "Row-level security is forced, and the serving login cannot lift it")


def _search(setting: Setting) -> Finding:
    with migrating.serving_login() as connection, connection.cursor() as cursor:
        cursor.execute(_STRAY_FUNCTIONS, [SEARCHER])
        if strays := [name for (name,) in cursor.fetchall()]:
            return Finding(
                "FAIL",
                f"{' and '.join(strays)} must belong to {SEARCHER} to use the full-text indexes. A restore without "
                f"owners does this. As an administrator, run ALTER FUNCTION ... OWNER TO {SEARCHER}",
            )
    return Finding("ok", "It can use the full-text indexes")


def _broker(setting: Setting) -> Finding:
    if broker.is_reachable():
        return Finding("ok", "It answers")
    return Finding("FAIL", "It does not answer, so runs wait. Check REDIS_URL")


def _storage(setting: Setting) -> Finding:
    if fault := store_fault():
        return Finding("FAIL", f"{fault} Check NEOTOMA_S3_BUCKET and the AWS_* variables, or the data folder")
    pointer = artifacts.put_bytes("probes", uuid4().bytes)
    artifacts.read_bytes(pointer, "probe", None)
    store().delete(pointer.path)
    return Finding("ok", f"The {store().backend_id} store wrote, read and deleted an object")


def _worker(setting: Setting) -> Finding:
    if setting.stack.started_broker:
        return Finding("note", "No server is running. `neotoma serve` starts one")
    if presence.a_worker_answers(3, on_host=socket.gethostname() if setting.this_host else None):
        return Finding("ok", "A worker answers")
    return Finding("FAIL", "No worker answers, so no run starts. Start `neotoma worker`")


def _scheduler(setting: Setting) -> Finding:
    if setting.stack.started_broker:
        return Finding("note", "No server is running")
    if presence.scheduler_is_sweeping():
        return Finding("ok", "A scheduler swept lately")
    return Finding("FAIL", "Nothing sweeps, so stale runs and queued uploads stay. Start `neotoma scheduler`")


def _backlog(setting: Setting) -> Finding:
    work = backlog()
    if work.failed_uploads:
        return Finding("FAIL", f"Uploads that failed: {work.failed_uploads}. Run `neotoma uploads retry`")
    slow = work.pending_uploads or max(work.longest_wait_seconds.values()) > LONG_WAIT_SECONDS
    return Finding(
        "note" if slow else "ok",
        f"Runs waiting: {sum(work.waiting_runs.values())}. Uploads waiting for the store: {work.pending_uploads}",
    )


def _damage(setting: Setting) -> Finding:
    if damage := damage_by_kind():
        counts = ", ".join(f"{kind} ({count:,})" for kind, count in damage.items())
        return Finding("FAIL", f"Found in: {counts}. Run `neotoma scrub` to list it")
    return Finding("ok", "None is known")


def _ocr(setting: Setting) -> Finding:
    if find_spec("rapidocr") and find_spec("onnxruntime"):
        return Finding("ok", "Installed")
    return Finding("note", "Not installed, so scans cannot be read. Install the extra `ocr`")


def _model(setting: Setting) -> Finding:
    """It makes no call, since every call is paid for."""
    if strays := sorted(set(settings.VISION_MODELS) - set(settings.MODELS)):
        return Finding("FAIL", f"NEOTOMA_VISION_MODELS names {', '.join(strays)}, and NEOTOMA_MODELS does not")
    if settings.MODEL_ENDPOINT["api_key"] and not settings.MODELS:
        return Finding("note", "OPENAI_API_KEY is set, but no model is used until NEOTOMA_MODELS names one")
    return Finding("ok", f"Documents {where_documents_go()}")


CHECKS: dict[str, Callable[[Setting], Finding]] = {
    "data": _data_folder,
    "database": _database,
    "isolation": _isolation,
    "search": _search,
    "broker": _broker,
    "storage": _storage,
    "worker": _worker,
    "scheduler": _scheduler,
    "backlog": _backlog,
    "damage": _damage,
    "ocr": _ocr,
    "model": _model,
}
