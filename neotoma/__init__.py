"""Neotoma. `connect()` is the way in for Python programs; until it is called, nothing of the service is loaded."""

from neotoma.library import connect
from tenants.errors import Code, NeotomaError

__all__ = ["Code", "NeotomaError", "connect"]
