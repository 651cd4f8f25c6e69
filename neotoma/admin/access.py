"""Who may use the admin, under which name, and how it reads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.db import connection
from django.http import HttpRequest, HttpResponseBase

from neotoma.accounts import OPERATOR
from neotoma.dashboard.base import Page
from tenants.errors import Code, NeotomaError
from tenants.scope import Actor, operator_transaction

ACTOR_PREFIX = f"{OPERATOR}:"


class StaffOnly(Page):
    """Puts an admin view behind the dashboard's sign-in. A suspended account has no session, staff or not."""

    view: Callable[..., HttpResponseBase] | None = None

    def get(self, request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if self.view is None or not self.visitor.user.is_staff:
            raise NeotomaError(Code.FORBIDDEN, "The admin is for operators. Sign in with an operator's account.")
        return self.view(request, **arguments)

    post = get


def operator_name(request: HttpRequest) -> str:
    return f"{ACTOR_PREFIX}{request.user.pk}"


def acting_on(request: HttpRequest, user_id: UUID) -> Actor:
    """The signed-in operator, making a change that goes into this tenant's ledger."""
    return Actor(user_id, operator_name(request))


@contextmanager
def reading() -> Iterator[None]:
    """The operator's scope, read-only. Unlike a tenant's queries, these rightly scan whole tables."""
    with operator_transaction():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT set_config('transaction_read_only', 'on', true), set_config('enable_seqscan', 'on', true)"
            )
        yield
