from django.db import models
from django.utils import timezone

from tenants.models import TenantRow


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
