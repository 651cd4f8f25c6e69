"""The three kinds of long-running process. Each call returns when its process is told to stop."""

import gc
import logging
import os
import shutil
import socket
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.urls import get_resolver
from setproctitle import setproctitle

from interpretation.config import where_documents_go
from neotoma.celery import QUEUES, app
from neotoma.connections import pool
from neotoma.embedded.supervisor import SUPERVISED

logger = logging.getLogger(__name__)

# A title, ours or gunicorn's, would otherwise overwrite what /proc shows of the process's environment.
os.environ.setdefault("SPT_NOENV", "1")

# What the roles would each import after the fork.
_SHARED_MODULES = (
    "celery.apps.beat",
    "celery.apps.worker",
    "celery.concurrency.prefork",
    "celery.worker.consumer",
    "gunicorn.app.base",
    "gunicorn.workers.gthread",
    "interpretation.tasks",
    "kombu.transport.redis",
    "neotoma.scheduler",
)


def load_all() -> None:
    """Make this process the one to fork every role from."""
    _leave_database()
    # Checked here, so that a bad size is one clear error.
    pool()
    for name in _SHARED_MODULES:
        import_module(name)
    _load_web()


def entitle(role: str) -> None:
    """Name this process in `ps`."""
    setproctitle(f"neotoma {role}")


@contextmanager
def request_counts(folder: Path) -> Iterator[None]:
    """Where the web processes add up their counts. Enter it before prometheus_client is imported."""
    folder.mkdir(mode=0o700, exist_ok=True)
    for left_by_a_crash in folder.iterdir():
        left_by_a_crash.unlink()
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
    owner = os.getpid()
    try:
        yield
    finally:
        # The processes that gunicorn forks leave through here as well.
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)


def serve_web(descriptor: int) -> None:
    """`descriptor` is that of a socket that is already listening."""
    from gunicorn.app.base import BaseApplication
    from gunicorn.glogging import Logger

    class WithoutAccessLog(Logger):  # type: ignore[misc]
        # Our middleware logs each request, and gunicorn would build its line even if no handler took it.
        access_log_enabled = False

    options = {
        "logger_class": WithoutAccessLog,
        "proc_name": "neotoma web",
        "bind": f"fd://{descriptor}",
        "workers": settings.WEB_PROCESSES,
        "worker_class": "gthread",
        # Threads are made as they are needed. Most of them only ever wait: for a run, a client or the store.
        "threads": settings.WEB_THREADS,
        "worker_connections": max(1000, 2 * settings.WEB_THREADS),
        "preload_app": True,
        "keepalive": 5,
        "graceful_timeout": 30,
        "loglevel": settings.LOG_LEVEL,
        "limit_request_line": 8190,
        "control_socket_disable": True,
        "logconfig_dict": {
            **settings.LOGGING,
            "loggers": {"gunicorn.error": {"propagate": True}},
        },
    }

    class Server(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return _load_web()

    _leave_database()
    # A fork of `neotoma serve` has settings that were read before it had a role.
    settings.SERVES_REQUESTS = True
    connections[DEFAULT_DB_ALIAS].settings_dict["OPTIONS"]["pool"] = pool()
    Server().run()


def work(queues: Sequence[str] = QUEUES, processes: int | None = None) -> int:
    _leave_database()
    logger.info("Documents %s", where_documents_go())
    # Celery warns against root because of pickled messages, which we neither send nor accept.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    if os.environ.get(SUPERVISED) or not os.isatty(1):
        _silence_announcements()
    if processes:
        app.conf.worker_concurrency = processes + 1
    worker: Any = app.Worker(
        hostname=f"worker-{os.getpid()}@{socket.gethostname()}",
        queues=list(queues),
        quiet=True,
        redirect_stdouts=False,
        # Workers need to know nothing of each other.
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.set_process_status = lambda status: entitle("worker")
    signals.worker_process_init.connect(lambda **_: entitle("worker"), weak=False)
    # Where cffi is installed, each process of the pool would load a C parser of its own, for one call of prctl.
    with suppress(ImportError):
        import_module("cffi").FFI()
    settle_memory()
    worker.start()
    return int(worker.exitcode or 0)


def _silence_announcements() -> None:
    """Celery announces a shutdown on standard output, past the logging and its format."""
    celery = vars(import_module("celery.apps.worker"))
    say = celery["safe_say"]
    celery["safe_say"] = lambda message, stream=sys.__stderr__: stream is sys.__stdout__ or say(message, stream)


def schedule() -> None:
    from neotoma.scheduler import sweep

    # Beat first waits a whole interval, and after a crash there is work to find at once.
    sweep()
    beat: Any = app.Beat(quiet=True, redirect_stdouts=False)
    beat.set_process_title = lambda: entitle("scheduler")
    beat.run()


def _load_web() -> Any:
    """Before the fork, so that the processes share the views' memory and are ready at once."""
    from neotoma.wsgi import application

    _ = get_resolver().reverse_dict
    settle_memory()
    return application


def _leave_database() -> None:
    """A forked process must not inherit a connection, or a pool with its threads."""
    for connection in connections.all(initialized_only=True):
        connection.close()
        connection.close_pool()  # type: ignore[attr-defined]


def settle_memory() -> None:
    """Call before forking. What is loaded stays shared, and the collector does not keep walking a large batch."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 10)
