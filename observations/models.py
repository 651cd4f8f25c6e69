"""The three large tables have `(user_id, id)` as their only unique key, which saves each an index."""

from collections.abc import Sequence
from uuid import UUID

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from observations.finding import models as _indexes  # noqa: F401
from observations.schemas.schema import Schema
from tenants.fields import ExactJSONField
from tenants.models import TenantRow


class SchemaVersion(TenantRow):
    """A version of a tenant's own entity type, or of its extension of a built-in one.

    An extension holds only what it adds. Its `identity` is null while the built-in rules apply.
    """

    pk = models.CompositePrimaryKey("user_id", "entity_type", "version")
    entity_type = models.CharField(max_length=64)
    version = models.PositiveIntegerField()
    json_schema = ExactJSONField()
    identity = ExactJSONField(null=True)
    merge_policies = ExactJSONField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "entity_schemas"

    @property
    def declared(self) -> Schema:
        return Schema(self.entity_type, self.version, self.json_schema, self.identity, self.merge_policies)


class Entity(TenantRow):
    """A thing that observations are about. The columns from `live` on are its snapshot, and can be recomputed.

    Those before it follow from the ledger; see `observations.decisions`. One that is merged away or deleted has an
    empty snapshot.
    """

    pk = models.CompositePrimaryKey("user_id", "id")
    id = models.UUIDField()
    entity_type = models.CharField(max_length=64)
    created_at = models.DateTimeField()
    merged_into = models.UUIDField(null=True)
    confirmed_at = models.DateTimeField(null=True)
    confirmed_doubts = ExactJSONField(null=True)
    deleted_at = models.DateTimeField(null=True)

    live = models.BooleanField()
    needs_review = models.BooleanField()
    last_observed_at = models.DateTimeField(null=True)
    fields = ExactJSONField()
    provenance = ExactJSONField()
    warnings = ExactJSONField()
    overflow = ExactJSONField(null=True)

    # Not columns. They are set on an entity that was asked for by its id.
    redirected_from: UUID | None = None
    merged_from: Sequence[str] = ()

    class Meta:
        db_table = "entities"
        indexes = [
            models.Index(fields=["user", "entity_type", "id"], condition=models.Q(live=True), name="entities_by_type"),
            models.Index(fields=["user", "id"], condition=models.Q(needs_review=True), name="entities_to_review"),
            models.Index(
                fields=["user", "merged_into"], condition=models.Q(merged_into__isnull=False), name="entities_merged"
            ),
            models.Index(fields=["user", "id"], condition=models.Q(deleted_at__isnull=False), name="entities_deleted"),
        ]

    def note_merges(self, asked_id: UUID, members: Sequence[str]) -> None:
        """`members` starts with this entity."""
        self.redirected_from = None if asked_id == self.id else asked_id
        self.merged_from = members[1:]


class IdentityKey(TenantRow):
    """`rules` has a bit for each identity rule that the entity is known to have a key for; 0 marks a place."""

    pk = models.CompositePrimaryKey("user_id", "key")
    key = models.UUIDField()
    entity_id = models.UUIDField()
    rules = models.IntegerField()

    class Meta:
        db_table = "identity_keys"


class Observation(TenantRow):
    """What one run, structured write or correction asserts about one entity. The database refuses any change.

    `batch_id` names the ledger event whose digest covers it, and `position` its place in that batch.
    A run's observations are one batch, under the run's id. `text_hash` names the text that its evidence points into.
    """

    pk = models.CompositePrimaryKey("user_id", "id")
    id = models.UUIDField()
    entity_id = models.UUIDField()
    entity_type = models.CharField(max_length=64)
    schema_version = models.PositiveIntegerField()
    batch_id = models.UUIDField()
    position = models.PositiveIntegerField()
    source_id = models.UUIDField(null=True)
    run_id = models.UUIDField(null=True)
    source_priority = models.PositiveSmallIntegerField()
    specificity_score = models.FloatField()
    confidence = models.FloatField()
    observed_at = models.DateTimeField()
    created_at = models.DateTimeField()
    actor = models.CharField(max_length=300)
    source_agent_id = models.CharField(max_length=200, null=True)
    reason = models.CharField(max_length=2000, null=True)
    text_hash = models.CharField(max_length=64, null=True)
    anchor = models.CharField(max_length=1000, null=True)
    identity_keys = ArrayField(models.UUIDField())
    identity_rules = models.IntegerField()
    fields = ExactJSONField()
    unknown_fields = ExactJSONField()
    evidence = ExactJSONField()
    warnings = ExactJSONField()
    overflow = ExactJSONField(null=True)

    class Meta:
        db_table = "observations"
        indexes = [
            models.Index(fields=["user", "entity_id", "id"], name="observations_by_entity"),
            models.Index(fields=["user", "batch_id", "position"], name="observations_by_batch"),
            models.Index(
                fields=["user", "source_id"],
                condition=models.Q(run_id__isnull=True, source_id__isnull=False),
                name="observations_by_attachment",
            ),
        ]


class Withdrawal(TenantRow):
    """A correction that no longer counts. It is a row of its own because observations never change."""

    pk = models.CompositePrimaryKey("user_id", "observation_id")
    observation_id = models.UUIDField()
    actor = models.CharField(max_length=300)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "withdrawals"
