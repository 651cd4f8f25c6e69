"""Letting small writes that arrive together share one transaction.

A tenant's writes queue for the same locks, and each commit waits for the disk. So while one transaction is under way,
this process collects the writes that would wait behind it, and the first of them then carries out all. A write that
comes alone starts at once. Nobody is answered before the commit.
"""

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from django.db import InterfaceError, OperationalError, connection

from tenants.errors import Code, NeotomaError
from tenants.scope import release_connection

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
Result = TypeVar("Result")

LARGEST_GROUP = 100
# Where writes have just met, more are on their way, and a larger group repays this wait.
GATHERING_SECONDS = 0.004
# A group that takes longer is waiting for a lock, which the next write may not even need. That one then goes alone.
PATIENCE_SECONDS = 1.0


@dataclass(eq=False)
class _Waiter(Generic[Item, Result]):
    """It is woken to lead, with its `outcome` (a result or an outage), or with neither, to try alone."""

    item: Item
    woken: threading.Event = field(default_factory=threading.Event)
    leads: bool = False
    outcome: tuple[Result] | Exception | None = None


class GroupCommit(Generic[Key, Item, Result]):
    """`work` takes items of one key in one transaction, all or nothing, and returns a result for each.

    If it refuses a group, each item is tried alone, so that none fails for another's fault.
    """

    def __init__(self, work: Callable[[Key, Sequence[Item]], Sequence[Result]]) -> None:
        self._work = work
        self._lock = threading.Lock()
        # A key is here while a leader is at work on it.
        self._waiting: dict[Key, list[_Waiter[Item, Result]]] = {}
        self._last_shared: Key | None = None

    def do(self, key: Key, item: Item) -> Result:
        """Within a transaction, the item is simply a part of that."""
        if not connection.in_atomic_block:
            waiter: _Waiter[Item, Result] = _Waiter(item)
            self._await_turn(key, waiter)
            if waiter.leads:
                self._lead(key, waiter)
            if isinstance(waiter.outcome, Exception):
                raise waiter.outcome
            if waiter.outcome is not None:
                return waiter.outcome[0]
        return self._work(key, [item])[0]

    def _await_turn(self, key: Key, waiter: _Waiter[Item, Result]) -> None:
        with self._lock:
            if key not in self._waiting:
                self._waiting[key], waiter.leads = [], True
                return
            self._waiting[key].append(waiter)
        try:
            release_connection()
            if not waiter.woken.wait(PATIENCE_SECONDS) and not self._leave(key, waiter):
                waiter.woken.wait()
        except BaseException:
            # An interrupted caller must not take with it the turn that others wait for.
            if not self._leave(key, waiter) and waiter.leads:
                with self._lock:
                    self._hand_over(key)
            raise

    def _leave(self, key: Key, waiter: _Waiter[Item, Result]) -> bool:
        """False if it is too late: the waiter is in a group, or is to lead one."""
        with self._lock:
            if queued := waiter in self._waiting.get(key, ()):
                self._waiting[key].remove(waiter)
        return queued

    def _lead(self, key: Key, leader: _Waiter[Item, Result]) -> None:
        followers: list[_Waiter[Item, Result]] = []
        try:
            if leader.woken.is_set() or key == self._last_shared:
                time.sleep(GATHERING_SECONDS)
            with self._lock:
                followers = self._waiting[key][: LARGEST_GROUP - 1]
                del self._waiting[key][: len(followers)]
                self._last_shared = key if followers else None
            group = [leader, *followers]
            for waiter, result in zip(group, self._work(key, [each.item for each in group]), strict=True):
                waiter.outcome = (result,)
        except Exception as error:
            # After an outage the group may have been committed, so trying again could do it twice.
            if not followers or isinstance(error, OperationalError | InterfaceError):
                for waiter in (leader, *followers):
                    waiter.outcome = error
        except BaseException:
            for waiter in followers:
                waiter.outcome = NeotomaError(Code.UNAVAILABLE, "The write was interrupted. Try again shortly.")
            raise
        finally:
            for waiter in followers:
                waiter.woken.set()
            with self._lock:
                self._hand_over(key)

    def _hand_over(self, key: Key) -> None:
        if self._waiting[key]:
            successor = self._waiting[key].pop(0)
            successor.leads = True
            successor.woken.set()
        else:
            del self._waiting[key]
