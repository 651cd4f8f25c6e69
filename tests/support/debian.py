"""Debian's PostgreSQL 15 and Redis, the oldest servers that production may use. `TEST_SERVERS=debian` chooses them.

Only their binaries are used: the system's own services and clusters are left alone.
"""

import os
import pwd
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from neotoma.embedded import postgres, valkey
from neotoma.embedded.supervisor import Service
from tests.support.environment import EXTERNAL
from tests.support.installation import NEOTOMA
from tests.support.servers import Process, eventually

POSTGRES = Path("/usr/lib/postgresql/15/bin")
REDIS = Path("/usr/bin/redis-server")

# Unlike the embedded cluster, and like most that others run, it sorts by a language and keeps a local time.
LOCALE = ["--encoding=UTF8", "--locale=C.UTF-8", "--locale-provider=icu", "--icu-locale=en-US"]
SETTINGS = ["--timezone=America/Los_Angeles", "--listen_addresses=", "--unix_socket_permissions=0700"]


def require_installed():
    if not (POSTGRES / "postgres").exists() or not REDIS.exists():
        raise pytest.UsageError("TEST_SERVERS=debian needs: apt-get install postgresql-15 redis-server")


def prepare_postgres(layout):
    """A new cluster with the embedded one's folders, logins and database, and how to run it."""
    data = postgres.cluster(layout)
    options = {"cwd": data.parent, "env": {}}
    if os.geteuid() == 0:
        account = pwd.getpwnam("nobody")
        options |= {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
    layout.prepare_sockets()
    for folder in (data.parent, layout.postgres_sockets):
        folder.mkdir(mode=0o700)
        os.chown(folder, options.get("user", -1), options.get("group", -1))

    initdb = [POSTGRES / "initdb", "-D", data, "-U", postgres.SUPERUSER, "--auth-local=trust", "--no-sync", *LOCALE]
    single = [POSTGRES / "postgres", "--single", "-D", data, "-c", "exit_on_error=on", "postgres"]
    for command, statements in ((initdb, ""), (single, postgres.SETUP)):
        done = subprocess.run(command, input=statements, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
    command = [POSTGRES / "postgres", "-D", data, f"--unix_socket_directories={layout.postgres_sockets}", *SETTINGS]
    return Service("postgres", command, options=options)


@contextmanager
def servers():
    """Runs what this process's DATABASE_URL and REDIS_URL name, migrated as an operator would."""
    EXTERNAL.root.mkdir()
    EXTERNAL.root.chmod(0o711)
    service = prepare_postgres(EXTERNAL)
    redis = [REDIS, *valkey.prepare(EXTERNAL).command[1:]]
    with Process(service.command, **service.options) as database, Process(redis):
        eventually(lambda: postgres.is_ready(EXTERNAL) and valkey.is_ready(EXTERNAL))
        migrated = subprocess.run([NEOTOMA, "migrate"], capture_output=True, text=True)
        assert migrated.returncode == 0, migrated.stdout + migrated.stderr
        yield
        # A killed server would leave its shared memory behind.
        database.popen.send_signal(signal.SIGINT)
        database.popen.wait()
