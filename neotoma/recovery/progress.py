"""How a long operation tells of its progress."""

from typing import Literal


class Progress:
    """This one shows nothing. `advance` may be called from any thread."""

    def stage(self, name: str, total: int | None = None, unit: Literal["bytes", "items"] = "bytes") -> None:
        """Ends the stage before it."""

    def step(self, name: str) -> None:
        """A part of the stage, with a count of its own. There may be too many of these to give each a line."""

    def advance(self, amount: int) -> None:
        """So much more of the stage is done."""


SILENT = Progress()
