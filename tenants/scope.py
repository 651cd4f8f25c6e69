"""The only two ways into the database: as one tenant, or in the operator's narrow cross-tenant scope."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from uuid import UUID

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection, transaction
from psycopg.errors import ConnectionTimeout
from psycopg_pool import PoolTimeout

from tenants import roles
from tenants.errors import Code, NeotomaError
from tenants.write_slots import write_slot


@dataclass(frozen=True)
class Actor:
    """Who acts, and for which tenant. `name` goes into the ledger.

    A `background` actor has no caller waiting on it, so it waits for locks as long as it takes.
    """

    user_id: UUID
    name: str
    read_only: bool = False
    background: bool = False

    @classmethod
    def system(cls, user_id: UUID) -> "Actor":
        return cls(user_id, "system", background=True)

    def reading(self) -> "Actor":
        """For work that only reads, which then cannot write by mistake and does not queue behind writes."""
        return replace(self, read_only=True)


class _Scope(threading.local):
    def __init__(self) -> None:
        self.entered: tuple[str, str] | None = None
        self.closing_steps: list[Callable[[], None]] = []


_scope = _Scope()

# Every setting here ends with the transaction, so a pooled connection carries nothing to its next user.
# A tenant's queries all have an index. Sequential scans are off because a plan cached while a table was nearly
# empty would otherwise make a large import quadratic; JIT is off because that setting inflates plan costs.
_ENTER = """SELECT set_config('role', %s, true), set_config('neotoma.user_id', %s, true),
                   set_config('lock_timeout', %s, true), set_config('idle_in_transaction_session_timeout', %s, true),
                   set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)"""


@contextmanager
def tenant_transaction(actor: Actor) -> Iterator[None]:
    """One transaction that sees and writes only this tenant's rows. A nested call joins the outer one."""
    role = roles.READER if actor.read_only else roles.WRITER
    pool = getattr(connection, "pool", None)
    with ExitStack() as stack:
        if pool and not (actor.read_only or actor.background or _scope.entered):
            stack.enter_context(write_slot(actor.user_id, pool.max_size, settings.LOCK_TIMEOUT, release_connection))
        stack.enter_context(_transaction(role, str(actor.user_id), 0 if actor.background else settings.LOCK_TIMEOUT))
        yield


@contextmanager
def snapshot_transaction(actor: Actor) -> Iterator[None]:
    """A tenant's transaction that cannot write, in which every query sees the same instant.

    Within another transaction it is a part of that one, and sees what that sees.
    """
    if _scope.entered is not None:
        with savepoint(), tenant_transaction(actor):
            yield
        return
    role = roles.READER if actor.read_only else roles.WRITER
    with _transaction(role, str(actor.user_id), settings.LOCK_TIMEOUT, frozen=True):
        yield


@contextmanager
def operator_transaction() -> Iterator[None]:
    """For look-ups across tenants: accounts, tokens, usage and queued work. It has no right to any facts.

    A change to what it finds is made in that tenant's own scope, where it reaches the ledger.
    """
    with _transaction(roles.OPERATOR, "", settings.LOCK_TIMEOUT):
        yield


def require_write(actor: Actor) -> None:
    """Refuse early, with a clear answer, what the database would refuse anyway."""
    if actor.read_only:
        raise NeotomaError(Code.FORBIDDEN, "This token can only read. Use a token with the write scope.")


def before_commit(step: Callable[[], None]) -> None:
    """Run `step` last in the current transaction, after every other lock has been taken."""
    if _scope.entered is None:
        raise RuntimeError("There is no transaction to finish.")
    _scope.closing_steps.append(step)


@contextmanager
def savepoint() -> Iterator[None]:
    """A part of a transaction that may fail without failing the whole."""
    kept = len(_scope.closing_steps)
    try:
        with transaction.atomic():
            yield
    except BaseException:
        del _scope.closing_steps[kept:]
        raise


def release_connection() -> None:
    """Hand a pooled connection back before a wait that does not need it: a transfer, a store, a run."""
    if getattr(connection, "pool", None) and not connection.in_atomic_block:
        connection.close()


@contextmanager
def _transaction(role: str, user_id: str, lock_timeout: float, *, frozen: bool = False) -> Iterator[None]:
    if _scope.entered is not None:
        if _scope.entered != (role, user_id):
            raise RuntimeError("A transaction cannot change its tenant or its rights.")
        with transaction.atomic(savepoint=False):
            yield
        return

    # A frozen process must not hold a tenant's locks for ever.
    idle_timeout = max(settings.HEARTBEAT_TIMEOUT, 60)
    parameters = [role, user_id, str(int(lock_timeout * 1000)), str(int(idle_timeout * 1000))]
    try:
        opened = _begin(parameters, frozen)
    except (OperationalError, InterfaceError) as error:
        if isinstance(error.__cause__, PoolTimeout | ConnectionTimeout):
            raise
        # Idle connections die when the database restarts. Nothing was done yet, so it is safe to begin again.
        connection.close()
        if pool := getattr(connection, "pool", None):
            pool.check()
        opened = _begin(parameters, frozen)

    with opened:
        _scope.entered = (role, user_id)
        try:
            yield
            for step in _scope.closing_steps:
                step()
        finally:
            _scope.entered = None
            _scope.closing_steps = []


def _begin(parameters: list[str], frozen: bool) -> ExitStack:
    with ExitStack() as stack:
        stack.enter_context(transaction.atomic(durable=True))
        with connection.cursor() as cursor:
            if frozen:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            cursor.execute(_ENTER, parameters)
        return stack.pop_all()
