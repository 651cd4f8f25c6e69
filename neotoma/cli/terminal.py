"""Writing to a terminal or a pipe."""

import sys
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

# Lines into a pipe or a file are never wrapped, so that they can be searched.
UNWRAPPED = 10_000


def console(*, stderr: bool = False) -> "Console":
    """Text is printed as it is, never taken for markup."""
    # Commands import this module as they are declared, and `--help` should not wait for rich.
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else UNWRAPPED
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """One line without control characters, through which a document could otherwise steer the terminal."""
    return "".join("\ufffd" if unicodedata.category(char) in ("Cc", "Cs") else char for char in " ".join(text.split()))
