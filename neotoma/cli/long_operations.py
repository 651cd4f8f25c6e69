"""What an operator's long command begins with. Nothing heavy is loaded until one does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tenants.errors import Code, NeotomaError

if TYPE_CHECKING:
    from neotoma.recovery.progress import Progress


@contextmanager
def long_operation(name: str, *, check_database: bool = True) -> Iterator["Progress"]:
    """The services are up and progress is shown within the block. A failing disk or database ends it in a sentence."""
    from neotoma.cli.progress import shown_progress
    from neotoma.runtime import running

    with running(check_database=check_database), shown_progress() as progress:
        from django.db import Error

        try:
            yield progress
        except (OSError, Error) as error:
            # The lines after the first can quote a row.
            reason = str(error).partition("\n")[0]
            raise NeotomaError(Code.UNAVAILABLE, f"The {name} failed: {reason}") from None
