"""Checking all of a tenant, while it is being written to."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from uuid import UUID

from ledger.models import Head
from neotoma.auditing.checks import WHOLE, Check, Problem
from neotoma.auditing.of_ledger import ChainHead, against_saved_head, head_of
from neotoma.auditing.order import ALL
from neotoma.recovery.progress import SILENT, Progress
from tenants.models import User
from tenants.scope import Actor, operator_transaction

KEPT_PROBLEMS = 1_000


@dataclass
class Problems:
    """Keeps the first of them, and hands every one to `tell`."""

    tell: Callable[[Problem], None] | None = None
    first: list[Problem] = field(default_factory=list)
    count: int = 0

    def add(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self.count += 1
            if len(self.first) < KEPT_PROBLEMS:
                self.first.append(problem)
            if self.tell:
                self.tell(problem)


@dataclass(frozen=True)
class Report:
    """`problems` are the first of `problem_count`. `checked` counts, by check, the objects that it went through."""

    user_id: UUID
    head: ChainHead
    checked: dict[str, int]
    problems: list[Problem]
    problem_count: int


def verify_tenant(
    user_id: UUID,
    *,
    saved_head: ChainHead | None = None,
    checks: Iterable[Check] = ALL,
    progress: Progress = SILENT,
    on_problem: Callable[[Problem], None] | None = None,
) -> Report:
    """It writes nothing and takes no lock. An outage of the store or the database raises, and is never a problem.

    Within a transaction that may write for this tenant, it checks what that transaction sees.
    """
    actor, found = Actor.system(user_id), Problems(on_problem)
    progress.stage(f"Checking tenant {user_id}", unit="items")
    # Read first, so that the walk of the chain reaches it.
    head = head_of(actor)
    if saved_head is not None:
        found.add(against_saved_head(actor, saved_head))
    checked: dict[str, int] = {}
    for check in checks:
        for keys in counted_slices(actor, check, checked, progress):
            found.add(check.problems(actor, keys))
    return Report(user_id, head, checked, found.first, found.count)


def counted_slices(actor: Actor, check: Check, checked: dict[str, int], progress: Progress) -> Iterator[list[str]]:
    progress.step(check.name)
    for keys in check.slices(actor):
        yield keys
        if keys != [WHOLE]:
            checked[check.name] = checked.get(check.name, 0) + len(keys)
            progress.advance(len(keys))


def all_tenants() -> dict[UUID, str | None]:
    """With their addresses, oldest first. One that has a ledger and no account has none."""
    with operator_transaction():
        ledgers: dict[UUID, str | None] = dict.fromkeys(Head.objects.values_list("user_id", flat=True))
        return dict(sorted((ledgers | dict(User.objects.values_list("id", "email"))).items()))
