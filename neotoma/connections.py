"""Settings for the three services, each embedded unless its variable names an external one."""

from typing import Any
from urllib.parse import quote, urlsplit

import dj_database_url

from neotoma import environment as env
from neotoma.embedded import postgres
from neotoma.embedded.layout import Layout
from tenants.postgresql.impatient import ImpatientConnection
from tenants.roles import WRITER

_ENGINE = "tenants.postgresql"
# Without these, a connection to a database host that vanished would hang for a quarter of an hour.
_PATIENCE: dict[str, Any] = {
    "connect_timeout": 5,
    "keepalives_idle": 30,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


def databases(layout: Layout, role: str) -> dict[str, dict[str, Any]]:
    """`default` serves, always under a role that row-level security binds. `owner` only migrates.

    Only the web role has threads that share connections. For the role "schema", `default` is the owner too.
    """
    serving = _database("DATABASE_URL")
    owner = serving and (_database("NEOTOMA_OWNER_DATABASE_URL") or serving)
    serving = serving or _embedded(layout, postgres.SERVING_LOGIN)
    owner = owner or _embedded(layout, postgres.OWNER_LOGIN)

    owner = owner | {"OPTIONS": _PATIENCE | owner.get("OPTIONS", {}), "SERVING_LOGIN": serving["USER"]}
    # Django turns prepared statements off. With any threshold, those that ask to be prepared are.
    options = _PATIENCE | {"prepare_threshold": 2**31} | serving.get("OPTIONS", {}) | {"assume_role": WRITER}
    if role == "web":
        options["pool"] = pool()
    return {"default": dict(owner) if role == "schema" else serving | {"OPTIONS": options}, "owner": owner}


def pool() -> dict[str, Any]:
    # Giving up on a reconnection soon lets the next request start a fresh one, instead of a long backoff.
    patience = {"timeout": 4, "reconnect_timeout": 1, "connection_class": ImpatientConnection}
    return {"min_size": 1, "max_size": env.count("NEOTOMA_DB_POOL_SIZE", 10), **patience}


def redis_url(layout: Layout) -> str:
    def checked(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("redis", "rediss", "unix") or parts.port == 0:
            raise ValueError(url)
        return url

    external = env.parsed("REDIS_URL", checked, "a redis://, rediss:// or unix:// URL")
    return external or f"unix://{quote(str(layout.valkey_socket))}"


def broker_url(url: str) -> str:
    """Celery spells a socket differently, and does not check certificates unless told to."""
    if url.startswith("unix://"):
        return url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=")
    if url.startswith("rediss://") and "ssl_cert_reqs" not in url:
        return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
    return url


def storage(layout: Layout) -> dict[str, Any]:
    """The endpoint, the region and the credentials are left to boto3, which reads the usual AWS_* variables."""
    if not env.text("NEOTOMA_S3_BUCKET"):
        return {"BACKEND": "sources.storage.local.LocalStore", "OPTIONS": {"location": layout.objects}}
    parameters = {
        "StorageClass": env.text("NEOTOMA_S3_STORAGE_CLASS"),
        "ServerSideEncryption": env.choice("NEOTOMA_S3_ENCRYPTION", ("AES256", "aws:kms", "aws:kms:dsse"), ""),
        "SSEKMSKeyId": env.text("NEOTOMA_S3_KMS_KEY_ID"),
    }
    options = {
        "bucket_name": env.text("NEOTOMA_S3_BUCKET"),
        "location": env.text("NEOTOMA_S3_PREFIX").strip("/"),
        "region_name": env.text("AWS_REGION") or None,
        "addressing_style": env.choice("NEOTOMA_S3_ADDRESSING", ("auto", "path", "virtual"), "auto"),
        "timeout": env.seconds("NEOTOMA_S3_TIMEOUT", 30),
        "object_parameters": {name: value for name, value in parameters.items() if value},
    }
    return {"BACKEND": "sources.storage.s3.S3Store", "OPTIONS": options}


def _embedded(layout: Layout, login: str) -> dict[str, Any]:
    address = {"HOST": str(layout.postgres_sockets), "PORT": postgres.PORT, "NAME": postgres.DATABASE}
    return {"ENGINE": _ENGINE, "USER": login, **address}


def _database(variable: str) -> dict[str, Any] | None:
    def parse(url: str) -> dict[str, Any]:
        config = dict(dj_database_url.parse(url))
        if config["ENGINE"] != "django.db.backends.postgresql" or not config["NAME"]:
            raise ValueError(url)
        return config | {"ENGINE": _ENGINE}

    return env.parsed(variable, parse, "a URL such as postgresql://user:password@host/database")
