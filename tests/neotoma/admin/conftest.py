import pytest

from tests.support.admin import Admin
from tests.support.api import Tenant, ok


@pytest.fixture
def shared_tables(database, superuser):
    """Tiers and retention classes belong to no tenant, so the `database` fixture leaves them alone."""
    superuser.execute(
        """SET session_replication_role = replica; DELETE FROM installation_events; RESET session_replication_role;
           CREATE TEMP TABLE old_tiers AS TABLE tiers; CREATE TEMP TABLE old_classes AS TABLE retention_classes"""
    )
    yield
    superuser.execute(
        """SET session_replication_role = replica; DELETE FROM installation_events;
           DELETE FROM tiers; INSERT INTO tiers TABLE old_tiers;
           DELETE FROM retention_classes; INSERT INTO retention_classes TABLE old_classes"""
    )


@pytest.fixture
def operator(shared_tables):
    return Tenant.create("operator@example.com", tier="enterprise", staff=True)


@pytest.fixture
def admin(operator):
    return Admin(operator)


@pytest.fixture
def queue_upload(settings, tmp_path):
    """Uploads while the store is a folder that cannot be made. Returns the source's id."""

    def upload(tenant, content, file_name="queued.txt", **query):
        working = settings.STORAGES
        (tmp_path / "file").touch()
        broken = working["default"] | {"OPTIONS": {"location": tmp_path / "file" / "objects"}}
        settings.STORAGES = working | {"default": broken}
        source = ok(tenant.upload(content, file_name, **query))
        settings.STORAGES = working
        assert source["storage_status"] == "pending"
        return source["source_id"]

    return upload
