"""Connecting to Neotoma, whether that is in this process or at a URL."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tenants.errors import Code, NeotomaError

if TYPE_CHECKING:
    from neotoma.client.operations import Client


@contextmanager
def connect(
    url: str | None = None, token: str | None = None, *, tenant: str | None = None, patience: float = 90
) -> Iterator["Client"]:
    """A client, which threads may share.

    With a URL and a token, given here or as NEOTOMA_URL and NEOTOMA_TOKEN, it talks to that server, and waits up to
    `patience` seconds for one that is busy or restarting. Otherwise it works in this process, and starts what it needs
    for as long as the block lasts. It then acts as the local owner, or as the `tenant` with that email address.
    """
    # A token from the environment belongs to the URL from the environment, and is sent to no other.
    if url is None and token is None and tenant is None:
        url, token = os.environ.get("NEOTOMA_URL"), os.environ.get("NEOTOMA_TOKEN")
        if bool(url) != bool(token):
            # Going on locally would put the files somewhere that the user did not mean.
            raise NeotomaError(Code.INVALID_REQUEST, "Set both NEOTOMA_URL and NEOTOMA_TOKEN, or neither.")
    elif not (url and token and tenant is None) and not (tenant and url is None and token is None):
        raise NeotomaError(Code.INVALID_REQUEST, "Give both `url` and `token`, or only `tenant`, or nothing.")

    if url and token:
        from neotoma.client.remote import RemoteClient

        with RemoteClient(url, token, patience) as remote:
            yield remote
        return

    from neotoma.runtime import running

    with running() as stack:
        from neotoma.accounts import actor_for, standing_tenant
        from neotoma.client.local import LocalClient
        from neotoma.client.own_workers import OwnWorkers

        actor = actor_for(tenant, by="local") if tenant else standing_tenant()
        with OwnWorkers(stack) as workers, LocalClient(actor, workers.ensure) as local:
            yield local
