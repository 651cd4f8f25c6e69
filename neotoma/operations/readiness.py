"""Whether this process can serve. A store or a broker that is down only delays work, so neither makes it unready."""

import os
from typing import Literal

from sources import spool
from tenants import broker
from tenants.errors import Code, NeotomaError
from tenants.scope import operator_transaction


def readiness() -> Literal["ok", "degraded"]:
    """Raises what a request would run into."""
    with operator_transaction():
        pass
    scratch = spool.folder("scratch")
    if not os.access(scratch, os.W_OK) or os.statvfs(scratch).f_bavail == 0:
        raise NeotomaError(Code.UNAVAILABLE, "The spool is full or not writable.")
    return "ok" if broker.if_reachable(broker.client().ping) else "degraded"
