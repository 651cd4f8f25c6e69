"""Whether the store works, told without saying where it is."""

import logging

from sources.storage import store
from sources.storage.watchdog import while_progressing

logger = logging.getLogger(__name__)


def store_fault() -> OSError | None:
    """Answers within a few seconds even if the store hangs. The error is for operators: it may name a location."""
    try:
        while_progressing(lambda report: store().check_health())
    except OSError as error:
        logger.warning("The store is unhealthy: %s", error)
        return error
    return None
