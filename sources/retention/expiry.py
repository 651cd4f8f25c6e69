"""Marking what may be deleted."""


def mark_expired() -> None:
    """A sweep."""
