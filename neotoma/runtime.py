"""Bringing a process to the point where it can work: the services up, Django loaded, the database migrated."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from neotoma.embedded.locks import Lock
from neotoma.embedded.stack import LocalStack
from neotoma.embedded.supervisor import SUPERVISED

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "neotoma.settings")


@contextmanager
def running(*, check_database: bool = True) -> Iterator[LocalStack]:
    """Uses the embedded servers that are running, or runs them until the block ends.

    The embedded database is migrated. An external one is only checked, because migrating it is its operator's call.
    """
    with LocalStack.from_environment() as stack:
        import django
        from django.db import connections

        django.setup()
        stack.wait_ready()
        if check_database and not os.environ.get(SUPERVISED):
            _prepare_database(stack)
        try:
            yield stack
        finally:
            connections.close_all()


def _prepare_database(stack: LocalStack) -> None:
    from neotoma import migrating

    if "postgres" not in stack.parts:
        migrating.require_migrated()
        return
    with Lock(stack.layout.run_file("migration")) as lock:
        lock.wait_exclusive()
        migrating.migrate_if_behind()
