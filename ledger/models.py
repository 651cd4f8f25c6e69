from django.db import models
from django.utils import timezone

from tenants.ids import new_id
from tenants.models import TenantRow, User


class Event(TenantRow):
    """One change. `hash` covers every other column and the hash of the event before it; see `ledger.chain`."""

    pk = models.CompositePrimaryKey("user_id", "sequence")
    sequence = models.BigIntegerField()
    created_at = models.DateTimeField()
    event_type = models.CharField(max_length=100)
    subject_kind = models.CharField(max_length=32)
    subject_id = models.UUIDField()
    actor = models.CharField(max_length=300)
    trace_id = models.CharField(max_length=32)
    span_id = models.CharField(max_length=16)
    payload = models.BinaryField()
    payload_digest = models.BinaryField()
    hash = models.BinaryField()

    class Meta:
        db_table = "events"
        indexes = [models.Index(fields=["user", "subject_id", "sequence"], name="events_by_subject")]


class Head(models.Model):
    """The end of a tenant's chain. Its row lock, held until commit, makes the sequence gapless and in commit order."""

    user = models.OneToOneField(User, primary_key=True, on_delete=models.DO_NOTHING, related_name="+")
    sequence = models.BigIntegerField()
    hash = models.BinaryField()

    class Meta:
        db_table = "ledger_heads"


class InstallationEvent(models.Model):
    """One change to a tier or a retention class, which `subject` names."""

    id = models.UUIDField(primary_key=True, default=new_id)
    created_at = models.DateTimeField(default=timezone.now)
    event_type = models.CharField(max_length=100)
    subject = models.CharField(max_length=50)
    actor = models.CharField(max_length=300)
    trace_id = models.CharField(max_length=32)
    before = models.JSONField()
    after = models.JSONField()

    class Meta:
        db_table = "installation_events"


class Damage(TenantRow):
    """An object that failed a check. `key` is where the check meets it, and `name` its id or its number."""

    pk = models.CompositePrimaryKey("user_id", "check_name", "key", "kind", "name")
    check_name = models.CharField(max_length=32)
    key = models.CharField(max_length=36, db_collation="C")
    kind = models.CharField(max_length=32)
    name = models.CharField(max_length=100)
    fault = models.CharField(max_length=1000)
    found_at = models.DateTimeField(default=timezone.now)

    class Meta:
        db_table = "damage"

    def __str__(self) -> str:
        return f"{self.kind} {self.name} {self.fault}"
