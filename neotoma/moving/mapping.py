"""How the file's tables correspond to the database's.

The file's side is frozen for each version, so this is the one place to change when a migration renames something. A
column that a file lacks gets its model's default, and a table that it lacks stays empty.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from django.apps import apps
from django.contrib.auth.hashers import make_password
from django.db import models

from neotoma.recovery.folder import SPOOL
from neotoma.webhooks.signing import new_secret

Row = dict[str, Any]


@dataclass(frozen=True)
class Table:
    """`renamed` gives the database's name for a column of the file, or None for one that is only there to be queried.

    `made` computes the columns that are left out and have no default. `late` ones point at rows that are loaded
    afterwards, and are filled in last. `order` is that of the file's rows, or else they are by primary key.
    """

    name: str
    stored_as: str = ""
    renamed: Mapping[str, str | None] = field(default_factory=dict)
    made: Mapping[str, Callable[[Row], str]] = field(default_factory=dict)
    late: tuple[str, ...] = ()
    order: str = ""

    @property
    def model(self) -> type[models.Model]:
        return next(each for each in apps.get_models() if each._meta.db_table == (self.stored_as or self.name))

    @property
    def fields(self) -> dict[str, "models.Field[Any, Any]"]:
        return {each.column: each for each in self.model._meta.concrete_fields if each.column}

    @property
    def tenant_column(self) -> str:
        return "user_id" if "user_id" in self.fields else "id"

    def stored_columns(self, columns: list[str]) -> dict[str, str]:
        """The database's name for each of these columns of the file, if it has one."""
        return {name: stored for name in columns if (stored := self.renamed.get(name, name))}


def spool_path(row: Row) -> str:
    return f"{SPOOL}pending/{row['user_id']}.{row['id']}"


# A table comes after those that it refers to.
TABLES = (
    Table("tenant", "users", made={"password": lambda _: make_password(None)}),
    Table("usage", "storage_usage"),
    Table("ledger_head", "ledger_heads"),
    Table("events", renamed={"payload_json": None}),
    Table("sources", renamed={"object_key": "storage_url"}, late=("current_run_id",), order="depth, id"),
    Table("upload_queue", made={"temp_file_path": spool_path}),
    Table("upload_sessions", renamed={"received_bytes": "offset"}),
    Table("purge_queue"),
    Table("metadata_schemas"),
    Table("packages"),
    Table("package_files"),
    Table("retention_extensions"),
    Table("holds"),
    Table("jobs"),
    Table("runs", "interpretation_runs", late=("previous_run_id",)),
    Table("job_items"),
    Table("artifacts", renamed={"id": "artifact_id", "object_key": "path"}),
    Table("context_manifests", renamed={"id": "manifest_id"}),
    Table("entity_schemas"),
    Table("entities", late=("merged_into",)),
    Table("identity_keys"),
    Table("observations"),
    Table("withdrawals"),
    Table("webhooks", made={"secret": lambda _: new_secret()}),
)

# Every tenant table or column that the file lacks, by reason. A test fails for one that is in neither place.
LEFT_OUT = {
    "Derived, and computed again on import.": (
        *("entity_values", "entity_terms", "passages", "indexed_texts"),
        "upload_queue.temp_file_path",
    ),
    "A credential. The file is made to be handed on, and must not let its reader in.": (
        *("tokens", "browser_sessions", "one_time_links", "users.password"),
        *("webhooks.secret", "webhooks.previous_secret", "webhooks.rotated_at"),
    ),
    "What the scrub found in one installation's copy. An import verifies the new one.": ("damage", "scrubs"),
    "A right over the other tenants of one installation.": ("users.is_staff",),
    "About the processes and requests of one installation.": (
        *("idempotency_records", "webhook_deliveries", "users.last_login"),
        *("interpretation_runs.worker", "upload_queue.error_message"),
        *("webhooks.failures", "webhooks.attempts", "webhooks.revision", "webhooks.due_at", "webhooks.leased_until"),
    ),
}
