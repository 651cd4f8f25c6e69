"""What the benchmarks run against: a throwaway installation with its default settings, less the rate limit's cap."""

import json
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import psutil
import psycopg

from benchmarks.harness import Installation, Process, eventually
from benchmarks.speed.load import Client
from neotoma.embedded import postgres
from neotoma.embedded.layout import Layout

MIB = 1024**2


class Bench:
    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        self.url = installation.serve().url
        self._numbers = count()
        self._sockets = str(Layout(installation.data).postgres_sockets)

    def new_tenant(self) -> Client:
        email = f"bench{next(self._numbers)}@example.com"
        created = self.installation.run("tenant", "create", email, "--tier", "enterprise", "--json")
        return Client(self.url, json.loads(created.stdout)["token"])

    def processes(self, role: str) -> list[psutil.Process]:
        return self.installation.processes(f"neotoma {role}")

    def database_bytes(self) -> int:
        with self._superuser() as database:
            return database.execute("SELECT pg_database_size(%s)", [postgres.DATABASE]).fetchone()[0]

    def _superuser(self) -> psycopg.Connection:
        return psycopg.connect(host=self._sockets, port=postgres.PORT, user=postgres.SUPERUSER, dbname="postgres")

    @contextmanager
    def bare_view(self) -> Iterator[Client]:
        folder = self.installation.data / f"bare-{next(self._numbers)}"
        folder.mkdir()
        with self._superuser() as database:
            database.execute("CREATE TABLE IF NOT EXISTS bare_files (hash text PRIMARY KEY, size bigint)")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        workers = len(self.processes("web")) - 1
        options = f"--bind {address} --workers {workers} --threads 256 --keep-alive 5 --no-control-socket"
        command = [sys.executable, "-m", "gunicorn", *options.split(), "benchmarks.speed.bare_view"]
        variables = {"BARE_FOLDER": str(folder), "PGHOST": self._sockets, "PGPORT": str(postgres.PORT)}
        with Process(command, env=os.environ | variables) as server:
            eventually(lambda: "Booting worker" in server.output())
            yield Client(f"http://{address}")


@contextmanager
def new_bench(**variables: str) -> Iterator[Bench]:
    # Requests are still counted against the limit.
    defaults = {"NEOTOMA_WEB_PROCESSES": "", "NEOTOMA_WORKER_PROCESSES": "", "NEOTOMA_RATE_LIMIT": "100000000"}
    with Installation(**defaults | variables) as installation:
        yield Bench(installation)
