"""The indexes. All of them are derived, and can be rebuilt."""

from django.contrib.postgres.indexes import GinIndex
from django.contrib.postgres.search import SearchVectorField
from django.db import models

from tenants.models import User

# In kilobytes. Every search reads the entries that wait to be merged into a GIN index, so few may wait.
_PENDING = 512


class IndexRow(models.Model):
    """A tenant's row without foreign keys, whose checks would cost more than writing it does."""

    user = models.ForeignKey(User, models.DO_NOTHING, db_index=False, db_constraint=False, related_name="+")

    class Meta:
        abstract = True


class EntityValue(IndexRow):
    """One value of a live entity. `key` names its type and field, and sorts as the value does."""

    # With the tenant first, a planner that takes a tenant for small might read all its values and sort them.
    pk = models.CompositePrimaryKey("entity_id", "key", "user_id")
    entity_id = models.UUIDField()
    key = models.BinaryField()

    class Meta:
        db_table = "entity_values"
        indexes = [
            # The condition always holds. It keeps the index from queries that do not state it, whatever the statistics.
            models.Index(fields=["user", "key", "entity_id"], condition=models.Q(key__gt=b""), name="values_in_order")
        ]


class EntityTerms(IndexRow):
    """The search terms of a live entity. One that has too many for a row is indexed as passages instead."""

    pk = models.CompositePrimaryKey("user_id", "entity_id")
    entity_id = models.UUIDField()
    entity_type = models.CharField(max_length=64)
    terms = SearchVectorField()

    class Meta:
        db_table = "entity_terms"
        indexes = [GinIndex(fields=["terms"], gin_pending_list_limit=_PENDING, name="entities_by_term")]


class Passage(IndexRow):
    """A part of a source's text or, with `entity_type`, of a large entity's. `start` counts code points."""

    pk = models.CompositePrimaryKey("user_id", "subject_id", "start")
    subject_id = models.UUIDField()
    start = models.BigIntegerField()
    entity_type = models.CharField(max_length=64, null=True)
    text = models.TextField()
    terms = SearchVectorField()

    class Meta:
        db_table = "passages"
        indexes = [GinIndex(fields=["terms"], gin_pending_list_limit=_PENDING, name="passages_by_term")]


class IndexedText(IndexRow):
    """Which text a source's passages are from, and whether they are all of it."""

    pk = models.CompositePrimaryKey("user_id", "source_id")
    source_id = models.UUIDField()
    text_hash = models.CharField(max_length=64)
    whole = models.BooleanField()

    class Meta:
        db_table = "indexed_texts"
        indexes = [models.Index(fields=["user", "source_id"], condition=models.Q(whole=False), name="texts_in_part")]
