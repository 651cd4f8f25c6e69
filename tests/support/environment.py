"""A pytest plugin that runs before Django's settings load, and cuts the tests off from the developer's own services."""

import os
import shutil
import tempfile
from pathlib import Path
from urllib.parse import quote

from neotoma.embedded import postgres
from neotoma.embedded.layout import Layout

CLEARED = ("OPENAI_", "AWS_", "SENTRY_", "NEOTOMA_", "DATABASE_URL", "REDIS_URL", "PG", "CELERY_", "PROMETHEUS_")

for name in [name for name in os.environ if name.startswith(CLEARED) or name.lower().endswith("_proxy")]:
    del os.environ[name]

# Not under pytest's own temporary folder: as root, PostgreSQL runs as a user who cannot enter that.
ROOT = Path(tempfile.mkdtemp(prefix="neotoma-test-", dir="/tmp"))
ROOT.chmod(0o711)

os.environ |= {
    "DJANGO_SETTINGS_MODULE": "neotoma.settings",
    "NEOTOMA_DATA_DIR": str(ROOT / "data"),
    "NEOTOMA_ROLE": "web",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}

ON_DEBIAN = {"": False, "debian": True}[os.environ.get("TEST_SERVERS", "")]
EXTERNAL = Layout(ROOT / "external")
if ON_DEBIAN:
    _database = f"{quote(str(EXTERNAL.postgres_sockets), safe='')}:{postgres.PORT}/{postgres.DATABASE}"
    os.environ |= {
        "DATABASE_URL": f"postgresql://{postgres.SERVING_LOGIN}@{_database}",
        "NEOTOMA_OWNER_DATABASE_URL": f"postgresql://{postgres.OWNER_LOGIN}@{_database}",
        "REDIS_URL": f"unix://{EXTERNAL.valkey_socket}",
    }


def pytest_unconfigure():
    shutil.rmtree(ROOT, ignore_errors=True)
