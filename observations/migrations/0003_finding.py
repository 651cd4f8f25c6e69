import django.contrib.postgres.indexes
import django.contrib.postgres.search
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("observations", "0002_guards"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="EntityTerms",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "entity_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("entity_id", models.UUIDField()),
                ("entity_type", models.CharField(max_length=64)),
                ("terms", django.contrib.postgres.search.SearchVectorField()),
                (
                    "user",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "entity_terms",
                "indexes": [
                    django.contrib.postgres.indexes.GinIndex(
                        fields=["terms"], gin_pending_list_limit=512, name="entities_by_term"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="EntityValue",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "entity_id", "key", "user_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("entity_id", models.UUIDField()),
                ("key", models.BinaryField()),
                (
                    "user",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "entity_values",
                "indexes": [
                    models.Index(
                        condition=models.Q(("key__gt", b"")),
                        fields=["user", "key", "entity_id"],
                        name="values_in_order",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="IndexedText",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "source_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("source_id", models.UUIDField()),
                ("text_hash", models.CharField(max_length=64)),
                ("whole", models.BooleanField()),
                (
                    "user",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "indexed_texts",
                "indexes": [
                    models.Index(
                        condition=models.Q(("whole", False)), fields=["user", "source_id"], name="texts_in_part"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Passage",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "user_id", "subject_id", "start", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("subject_id", models.UUIDField()),
                ("start", models.BigIntegerField()),
                ("entity_type", models.CharField(max_length=64, null=True)),
                ("text", models.TextField()),
                ("terms", django.contrib.postgres.search.SearchVectorField()),
                (
                    "user",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "db_table": "passages",
                "indexes": [
                    django.contrib.postgres.indexes.GinIndex(
                        fields=["terms"], gin_pending_list_limit=512, name="passages_by_term"
                    )
                ],
            },
        ),
    ]
