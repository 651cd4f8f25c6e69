from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from tenants.ids import new_id
from tenants.models import TenantRow, User, referable


class IdempotencyRecord(TenantRow):
    """The reply that was given under an Idempotency-Key, compressed, in as many parts as it takes to stay under 64 KB.

    `fingerprint` is the digest of the request. Part 0 has no status until the request has succeeded.
    """

    pk = models.CompositePrimaryKey("user_id", "key", "part")
    key = models.CharField(max_length=255)
    part = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(null=True)
    reply = models.BinaryField(default=b"")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "idempotency_records"
        indexes = [models.Index(fields=["created_at"], name="idempotency_by_age")]


class Webhook(TenantRow):
    """An endpoint, and its place in the tenant's ledger: every event up to `position` is delivered or not wanted.

    `failures` counts the failed attempts at the next event, and `due_at` is the earliest time for another. A sender has
    the webhook to itself until `leased_until`. `revision` counts the tenant's changes, so that an outcome which comes
    in after one cannot undo it.
    """

    id = models.UUIDField(primary_key=True, default=new_id)
    url = models.CharField(max_length=2000)
    description = models.CharField(max_length=500, default="")
    event_types = ArrayField(models.CharField(max_length=100), default=list)
    secret = models.CharField(max_length=100)
    previous_secret = models.CharField(max_length=100, null=True)
    rotated_at = models.DateTimeField(null=True)
    enabled = models.BooleanField(default=True)
    disabled_reason = models.CharField(max_length=32, null=True)
    position = models.PositiveBigIntegerField()
    failures = models.PositiveIntegerField(default=0)
    attempts = models.PositiveBigIntegerField(default=0)
    revision = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now)
    leased_until = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "webhooks"
        constraints = [referable("webhooks")]
        indexes = [models.Index(fields=["due_at"], condition=models.Q(enabled=True), name="webhooks_by_due_time")]


class Delivery(TenantRow):
    """One attempt to hand one event to an endpoint, numbered per webhook. `error` is null if it succeeded."""

    pk = models.CompositePrimaryKey("user_id", "webhook_id", "number")
    webhook_id = models.UUIDField()
    number = models.PositiveBigIntegerField()
    sequence = models.PositiveBigIntegerField()
    event_type = models.CharField(max_length=100)
    attempt = models.PositiveIntegerField()
    status_code = models.PositiveSmallIntegerField(null=True)
    error = models.CharField(max_length=500, null=True)
    duration_ms = models.PositiveIntegerField()
    created_at = models.DateTimeField()

    class Meta:
        db_table = "webhook_deliveries"


class Scrub(models.Model):
    """How far the scrub has got with a tenant: past the key `position` of a check. Between passes there is no check."""

    user = models.OneToOneField(User, primary_key=True, on_delete=models.DO_NOTHING, related_name="+")
    check_name = models.CharField(max_length=32, default="")
    position = models.CharField(max_length=36, default="")
    served_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "scrubs"
