from django.db import models
from django.utils import timezone

from tenants.ids import new_id
from tenants.models import TenantRow, one_of


class Credential(TenantRow):
    """Something that a browser presents. Only the SHA-256 of its secret is kept, and its row goes when it is ended."""

    id = models.UUIDField(primary_key=True, default=new_id)
    digest = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    class Meta:
        abstract = True


class Session(Credential):
    class Meta:
        db_table = "browser_sessions"
        constraints = [models.UniqueConstraint(fields=["user", "digest"], name="one_session_per_secret")]


class Purpose(models.TextChoices):
    SIGN_IN = "sign_in"
    RESET = "reset"
    INVITATION = "invitation"


class Link(Credential):
    purpose = models.CharField(max_length=16, choices=Purpose)

    class Meta:
        db_table = "one_time_links"
        constraints = [
            models.UniqueConstraint(fields=["user", "purpose"], name="one_link_per_purpose"),
            one_of("purpose", Purpose, "link_purpose"),
        ]
