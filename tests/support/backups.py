"""For backups restored in this process, into the same cluster after it has lost every row and every file."""

import shutil

from django.conf import settings

from neotoma.recovery.progress import Progress
from tests.support.samples import files_in

GUARDS = """SELECT relname, relforcerowsecurity, relacl::text,
                   ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid ORDER BY 1),
                   ARRAY(SELECT tgname::text || tgenabled::text FROM pg_trigger
                         WHERE tgrelid = c.oid AND NOT tgisinternal ORDER BY 1)
            FROM pg_class c WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 1"""


class When(Progress):
    """Does something as a stage first begins."""

    def __init__(self, stage, act):
        self.acts = {stage: act}

    def stage(self, name, total=None, unit="bytes"):
        self.acts.pop(name, lambda: None)()


def tenant_tables(superuser):
    return [name for (name,) in superuser.execute("SELECT relname FROM pg_class WHERE relrowsecurity")]


def state(superuser):
    names = [*tenant_tables(superuser), "tiers"]
    rows = {name: superuser.execute(f"SELECT t::text FROM {name} t ORDER BY 1").fetchall() for name in names}
    content = {path: path.read_bytes() for name in ("objects", "spool") for path in files_in(name)}
    return rows, content, superuser.execute(GUARDS).fetchall()


def lose_everything(superuser, *, folders=("objects", "spool")):
    deletes = "".join(f"DELETE FROM {name};" for name in tenant_tables(superuser))
    superuser.execute(f"SET session_replication_role = replica; {deletes} RESET session_replication_role")
    for name in folders:
        shutil.rmtree(settings.DATA_DIR / name, ignore_errors=True)


def full_disk(*arguments):
    raise OSError(28, "No space left on device")
