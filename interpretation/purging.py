"""Destroying a source's bytes."""


def finish_purges() -> None:
    """A sweep."""
