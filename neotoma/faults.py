"""Telling an outage, which a caller can wait out, from a fault of ours."""

import errno

from django.db import InterfaceError, InternalError, OperationalError
from psycopg import errors

from tenants.errors import Code, NeotomaError


def as_outage(error: BaseException) -> NeotomaError | None:
    cause = error.__cause__
    if isinstance(cause, errors.DiskFull) or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return _unavailable("The server's disk is full.")
    if isinstance(cause, errors.LockNotAvailable):
        return _unavailable("A large write to the same data is still going on.")
    # A database that was demoted to a standby refuses writes until connections move to the new primary.
    demoted = isinstance(error, InternalError) and isinstance(cause, errors.ReadOnlySqlTransaction)
    if demoted or isinstance(error, OperationalError | InterfaceError):
        return _unavailable("The database is not available.")
    if isinstance(error, OSError):
        return _unavailable("The server cannot use its disk.")
    return None


def _unavailable(reason: str) -> NeotomaError:
    return NeotomaError(Code.UNAVAILABLE, f"{reason} Try again shortly.")
