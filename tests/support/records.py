"""Sources for the dashboard's jobs and packages."""

from tests.support.api import ok, work
from tests.support.standards import ubl

# Day and month can be read either way round.
_STATEMENT = "Date,Description,Amount\n03/04/2025,{0},-1.50\n"


def statements(tenant, *names):
    """Read day first, so that reading them as en_US changes their dates."""
    options = {"interpretation_config": '{"locale": "en_GB"}'}
    sources = [ok(tenant.upload(_STATEMENT.format(name), f"{name}.csv", **options))["source_id"] for name in names]
    work()
    return sources


def invoice(tenant, day):
    content = ubl().replace("2024-03-05", day).replace("2024-04-04", day)
    return tenant.ingest(content, f"invoice-{day}.xml")
