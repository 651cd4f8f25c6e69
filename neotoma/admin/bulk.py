"""Carrying out an action on the selected rows."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest

from neotoma.admin.access import acting_on, reading
from neotoma.plurals import counted
from tenants.errors import NeotomaError
from tenants.scope import Actor

MOST_ROWS = 1_000


def for_each(
    request: HttpRequest,
    rows: QuerySet[Any],
    change: Callable[[Actor, Any], object],
    *,
    noun: str,
    did: str,
    spared: str = "",
) -> None:
    """Each row has a transaction of its own, in its tenant's scope, so one refusal does not hold up the others.

    `change` returns something false for a row that needed none. `did` and `spared` have a place for the count.
    """
    with reading():
        total, chosen = rows.count(), list(rows[:MOST_ROWS])
    outcomes: Counter[str] = Counter()
    refusals: dict[str, list[str]] = {}
    for row in chosen:
        try:
            outcomes[did if change(acting_on(request, row.user_id), row) else spared] += 1
        except NeotomaError as error:
            refusals.setdefault(error.code, []).append(error.detail)
    if outcomes:
        messages.success(request, " ".join(text.format(counted(count, noun)) for text, count in outcomes.items()))
    for details in refusals.values():
        messages.error(request, f"Skipped {counted(len(details), noun)}. {details[0]}")
    if total > len(chosen):
        left = f"An action takes {MOST_ROWS:,} rows at a time, so it left {counted(total - len(chosen), noun)}."
        messages.error(request, f"{left} Filter for those and repeat it.")
    elif not total:
        messages.info(request, "What you selected is no longer in this list.")
