from contextlib import contextmanager

import pytest


@pytest.fixture
def outage(s3, settings):
    """While it lasts, the real store refuses us."""

    @contextmanager
    def refusing():
        working = settings.STORAGES
        settings.STORAGES = working | {"default": s3.storage_settings(secret_key="revoked")}
        yield
        settings.STORAGES = working

    return refusing
