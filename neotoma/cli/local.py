"""The local client, for commands that already have an actor."""

from neotoma.client.local import LocalClient

__all__ = ["LocalClient"]
