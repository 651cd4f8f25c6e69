"""The only two ways into the database: as one tenant, or in the operator's narrow cross-tenant scope."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeVar
from uuid import UUID

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection, transaction
from psycopg.errors import ConnectionTimeout
from psycopg_pool import PoolTimeout

from tenants import roles
from tenants.errors import Code, NeotomaError
from tenants.statements import begin_with
from tenants.write_slots import write_slot

Result = TypeVar("Result")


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
        self.entered: tuple[str, UUID | None] | None = None
        self.closing_steps: list[tuple[Callable[..., None], tuple[object, ...]]] = []


_scope = _Scope()

# Every setting here ends with the transaction, so a pooled connection carries nothing to its next user.
# A tenant's queries all have an index. Sequential scans are off because a plan cached while a table was nearly
# empty would otherwise make a large import quadratic; JIT is off because that setting inflates plan costs.
_ENTER = (
    "SET LOCAL ROLE {role}; SET LOCAL neotoma.user_id = '{user_id}'; SET LOCAL lock_timeout = {lock_timeout}; "
    "SET LOCAL idle_in_transaction_session_timeout = {idle_timeout}; "
    "SET LOCAL enable_seqscan = off; SET LOCAL jit = off"
)


@contextmanager
def tenant_transaction(actor: Actor) -> Iterator[None]:
    """One transaction that sees and writes only this tenant's rows. A nested call joins the outer one."""
    role = roles.READER if actor.read_only else roles.WRITER
    pool = getattr(connection, "pool", None)
    with ExitStack() as stack:
        if pool and not (actor.read_only or actor.background or _scope.entered):
            stack.enter_context(write_slot(actor.user_id, pool.max_size, settings.LOCK_TIMEOUT, release_connection))
        stack.enter_context(_transaction(role, actor.user_id, 0 if actor.background else settings.LOCK_TIMEOUT))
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
    with _transaction(role, actor.user_id, settings.LOCK_TIMEOUT, frozen=True):
        yield


@contextmanager
def operator_transaction() -> Iterator[None]:
    """For look-ups across tenants: accounts, tokens, usage and queued work. It has no right to any facts.

    A change to what it finds is made in that tenant's own scope, where it reaches the ledger.
    """
    with _transaction(roles.OPERATOR, None, settings.LOCK_TIMEOUT):
        yield


def operator_lookup(query: str, parameters: Sequence[Any]) -> list[Any]:
    """The rows of one query in the operator's scope, in a single round trip."""

    def look() -> list[Any]:
        with connection.cursor() as cursor:
            # Statements that are sent together share a transaction.
            cursor.execute(f"{_settings(roles.OPERATOR, None, settings.LOCK_TIMEOUT)}; {query}", parameters)
            rows: list[Any] = cursor.set_result(-1).fetchall()
        return rows

    if connection.in_atomic_block:
        raise RuntimeError("A transaction cannot change its tenant or its rights.")
    return _first_statement(look)


def require_write(actor: Actor) -> None:
    """Refuse early, with a clear answer, what the database would refuse anyway."""
    if actor.read_only:
        raise NeotomaError(Code.FORBIDDEN, "This token can only read. Use a token with the write scope.")


def before_commit(step: Callable[..., None], *items: object) -> None:
    """Run `step` last in the current transaction, after every other lock has been taken.

    Consecutive requests for one step become a single call, with all their items.
    """
    if _scope.entered is None:
        raise RuntimeError("There is no transaction to finish.")
    _scope.closing_steps.append((step, items))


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
def _transaction(role: str, user_id: UUID | None, lock_timeout: float, *, frozen: bool = False) -> Iterator[None]:
    if _scope.entered is not None:
        if _scope.entered != (role, user_id):
            raise RuntimeError("A transaction cannot change its tenant or its rights.")
        with transaction.atomic(savepoint=False):
            yield
        return

    isolation = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; " if frozen else ""
    with _first_statement(partial(_begin, isolation + _settings(role, user_id, lock_timeout))):
        _scope.entered = (role, user_id)
        try:
            yield
            for step, requests in groupby(_scope.closing_steps, itemgetter(0)):
                step(*(item for _, items in requests for item in items))
        finally:
            _scope.entered = None
            _scope.closing_steps = []


def _settings(role: str, user_id: UUID | None, lock_timeout: float) -> str:
    return _ENTER.format(
        role=role,
        # It goes into the statement's text, so nothing but an id may pass.
        user_id="" if user_id is None else UUID(str(user_id)),
        lock_timeout=int(lock_timeout * 1000),
        # A frozen process must not hold a tenant's locks for ever.
        idle_timeout=int(max(settings.HEARTBEAT_TIMEOUT, 60) * 1000),
    )


def _first_statement(send: Callable[[], Result]) -> Result:
    try:
        return send()
    except (OperationalError, InterfaceError) as error:
        if isinstance(error.__cause__, PoolTimeout | ConnectionTimeout):
            raise
        # Idle connections die when the database restarts. Nothing was done yet, so it is safe to begin again.
        connection.close()
        if pool := getattr(connection, "pool", None):
            pool.check()
        return send()


def _begin(statements: str) -> ExitStack:
    with ExitStack() as stack:
        stack.enter_context(transaction.atomic(durable=True))
        begin_with(statements)
        return stack.pop_all()
