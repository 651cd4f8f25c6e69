"""Keeping a dispatcher at work beside the scheduler, for as long as any webhook is enabled.

Deliveries take no worker process, which a slow endpoint would keep from runs, and they go on with the broker down.
"""

import logging
import threading
import time

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection

from neotoma.webhooks.dispatching import Dispatcher
from neotoma.webhooks.turns import any_enabled

logger = logging.getLogger(__name__)

LOOK_EVERY_SECONDS = 0.5

_thread: threading.Thread | None = None


def wake_due_webhooks() -> None:
    """A sweep. It returns at once."""
    global _thread
    if (_thread is None or not _thread.is_alive()) and any_enabled():
        _thread = threading.Thread(target=_dispatch, name="webhook-dispatcher", daemon=True)
        _thread.start()


def _dispatch() -> None:
    dispatcher = Dispatcher()
    while True:
        try:
            dispatcher.start_turns()
            if not (dispatcher.busy or any_enabled()):
                break
            dispatcher.end_turns(LOOK_EVERY_SECONDS)
        except Exception as error:
            outage = isinstance(error, OperationalError | InterfaceError)
            logger.log(
                logging.WARNING if outage else logging.ERROR, "Webhooks are held up: %s", error, exc_info=not outage
            )
            connection.close()
            time.sleep(settings.SWEEP_INTERVAL)
    connection.close()
