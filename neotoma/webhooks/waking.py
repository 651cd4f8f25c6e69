"""Finding deliveries that are due."""


def wake_due_webhooks() -> None:
    """A sweep."""
