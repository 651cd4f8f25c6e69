from django.db import models
from django.utils import timezone

from tenants.models import User

DEFAULT_TIER = "free"
UNLIMITED_TIER = "enterprise"


class Tier(models.Model):
    """A null limit is no limit."""

    name = models.CharField(primary_key=True, max_length=50)
    storage_limit_bytes = models.PositiveBigIntegerField(null=True)
    interpretation_limit_month = models.PositiveIntegerField(null=True)

    class Meta:
        db_table = "tiers"


class Usage(models.Model):
    """A tenant's counters, beside the limits in force, so that one UPDATE can both check and charge.

    A limit is a copy of the tier's unless it is marked as overridden. `reserved_bytes` is held by open uploads.
    """

    user = models.OneToOneField(User, primary_key=True, on_delete=models.DO_NOTHING, related_name="+")
    tier = models.ForeignKey(Tier, on_delete=models.PROTECT, db_column="tier")
    total_bytes = models.PositiveBigIntegerField(default=0)
    total_sources = models.PositiveBigIntegerField(default=0)
    reserved_bytes = models.PositiveBigIntegerField(default=0)
    storage_limit_bytes = models.PositiveBigIntegerField(null=True)
    storage_limit_overridden = models.BooleanField(default=False)
    interpretation_count_month = models.PositiveIntegerField(default=0)
    interpretation_limit_month = models.PositiveIntegerField(null=True)
    interpretation_limit_overridden = models.BooleanField(default=False)
    input_tokens_month = models.PositiveBigIntegerField(default=0)
    output_tokens_month = models.PositiveBigIntegerField(default=0)
    input_tokens_total = models.PositiveBigIntegerField(default=0)
    output_tokens_total = models.PositiveBigIntegerField(default=0)
    billing_month = models.CharField(max_length=7)
    last_calculated = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "storage_usage"
        indexes = [models.Index(fields=["last_calculated"], name="usage_by_age")]

    @property
    def free_bytes(self) -> int | None:
        if self.storage_limit_bytes is None:
            return None
        return max(0, self.storage_limit_bytes - self.total_bytes - self.reserved_bytes)
