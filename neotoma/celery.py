"""The Celery app."""

import os
from typing import Any

from celery import Celery, signals

from neotoma.connections import broker_url

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "neotoma.settings")
# Django's checks would load the whole web application into every worker.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

QUEUES = ("uploads", "interactive", "bulk")


def _configuration() -> dict[str, Any]:
    from django.conf import settings

    return {
        "broker_url": broker_url(settings.REDIS_URL),
        # A wake-up that cannot be sent at once is left to the sweep, so that a request never waits for the broker.
        "task_publish_retry": False,
        "broker_transport_options": {"socket_connect_timeout": 1, "socket_timeout": 2, "max_retries": 0},
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "task_queues": {name: {"exchange": name, "routing_key": name} for name in QUEUES},
        "task_default_queue": "interactive",
        "task_ignore_result": True,
        # Together these keep a busy worker from sitting on a message that an idle one could act on.
        "task_acks_late": True,
        "worker_prefetch_multiplier": 1,
        "worker_cancel_long_running_tasks_on_connection_loss": False,
        "worker_enable_prefetch_count_reduction": False,
        "worker_concurrency": settings.WORKER_PROCESSES + 1,
        "worker_max_memory_per_child": 400 * 1024,
        "imports": ["interpretation.tasks"],
        "beat_scheduler": "neotoma.scheduler:SweepScheduler",
        # Celery would otherwise close the database connection around every task.
        "CELERY_DB_REUSE_MAX": 1000,
    }


app = Celery("neotoma")
app.add_defaults(_configuration)
app.set_default()


@signals.setup_logging.connect
def keep_our_logging(**arguments: object) -> None:
    """Having any receiver stops Celery from replacing Django's logging setup."""
