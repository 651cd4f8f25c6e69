"""The three kinds of long-running process. Each call returns when its process is told to stop."""

import gc
import logging
import os
import shutil
import socket
import tempfile
import warnings
from typing import Any

from celery.exceptions import SecurityWarning
from django.conf import settings
from django.db import connections

from interpretation.config import where_documents_go
from neotoma.celery import app

logger = logging.getLogger(__name__)


def serve_web(address: str) -> None:
    """`address` is HOST:PORT, or fd://N for a socket that is already listening."""
    from gunicorn.app.base import BaseApplication
    from gunicorn.glogging import Logger

    class WithoutAccessLog(Logger):  # type: ignore[misc]
        # Our middleware logs each request, and gunicorn would build its line even if no handler took it.
        access_log_enabled = False

    options = {
        "logger_class": WithoutAccessLog,
        "bind": address,
        "workers": settings.WEB_PROCESSES,
        "worker_class": "gthread",
        # Threads are made as they are needed. Most of them only ever wait: for a run, a client or the store.
        "threads": settings.WEB_THREADS,
        "worker_connections": max(1000, 2 * settings.WEB_THREADS),
        "preload_app": True,
        "keepalive": 5,
        "graceful_timeout": 30,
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
            from django.urls import get_resolver

            from neotoma.wsgi import application

            # Loaded before the fork, so that the processes share the views' memory and are ready at once.
            _ = get_resolver().url_patterns
            settle_memory()
            return application

    _leave_database()
    # Where the processes add up their request counts. It must be set before prometheus_client is imported.
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics = tempfile.mkdtemp(prefix="neotoma-metrics-")
    master = os.getpid()
    try:
        Server().run()
    finally:
        # The forked processes leave through here as well.
        if os.getpid() == master:
            shutil.rmtree(metrics, ignore_errors=True)


def work(queues: list[str], processes: int | None) -> int:
    _leave_database()
    logger.info("Documents %s", where_documents_go())
    # Celery warns against root because of pickled messages, which we neither send nor accept.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    if processes:
        app.conf.worker_concurrency = processes + 1
    worker: Any = app.Worker(
        hostname=f"worker-{os.getpid()}@{socket.gethostname()}",
        queues=queues,
        quiet=True,
        redirect_stdouts=False,
        # Workers need to know nothing of each other.
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    settle_memory()
    worker.start()
    return int(worker.exitcode or 0)


def schedule() -> None:
    from neotoma.scheduler import sweep

    # Beat first waits a whole interval, and after a crash there is work to find at once.
    sweep()
    app.Beat(quiet=True, redirect_stdouts=False).run()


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
