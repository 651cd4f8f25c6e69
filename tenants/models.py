from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from tenants.ids import new_id
from tenants.scope import operator_transaction


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        with operator_transaction():
            return self.alias(folded=Lower("email")).get(folded=Lower(models.Value(username)))


class User(AbstractBaseUser):
    """A tenant. Staff are operators as well."""

    id = models.UUIDField(primary_key=True, default=new_id, editable=False)
    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)
    is_staff = models.BooleanField(default=False)
    locale = models.CharField(max_length=35, null=True)
    model_opt_out = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    USERNAME_FIELD = "email"
    objects: ClassVar[UserManager] = UserManager()

    class Meta:
        db_table = "users"
        constraints = [models.UniqueConstraint(Lower("email"), name="one_user_per_email")]


class TenantRow(models.Model):
    """A row that belongs to one tenant. Its table's migration must call `tenants.guards.isolate`.

    References to other tenant rows are plain ids, and `tenants.guards.reference` gives them their foreign keys.
    """

    user = models.ForeignKey(User, on_delete=models.DO_NOTHING, db_index=False, related_name="+")

    class Meta:
        abstract = True


def referable(table: str) -> models.UniqueConstraint:
    """What a foreign key that includes the tenant points at. It also orders the tenant's rows by age."""
    return models.UniqueConstraint(fields=["user", "id"], name=f"{table}_user_id_key")


def one_of(column: str, choices: type[models.TextChoices], name: str) -> models.CheckConstraint:
    lookup: dict[str, Any] = {f"{column}__in": choices.values}
    return models.CheckConstraint(condition=models.Q(**lookup), name=name)


class Scope(models.TextChoices):
    READ = "read"
    WRITE = "write"


class Token(TenantRow):
    """Only the secret's SHA-256 is kept, with its first characters so that its owner can tell which one it is."""

    id = models.UUIDField(primary_key=True, default=new_id)
    digest = models.BinaryField(unique=True)
    prefix = models.CharField(max_length=16)
    name = models.CharField(max_length=100, blank=True)
    scope = models.CharField(max_length=16, choices=Scope)
    created_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        db_table = "tokens"
        constraints = [referable("tokens"), one_of("scope", Scope, "token_scope")]
