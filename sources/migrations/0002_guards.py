"""Row-level security and tenant-bound keys for sources, and the five retention classes."""

from django.db import migrations

from tenants.guards import bound, isolate, reference, refuse, share


class Migration(migrations.Migration):
    dependencies = [("sources", "0001_initial"), ("tenants", "0002_guards")]

    operations = [
        # What a source is never changes; only its state does.
        isolate(
            "sources",
            writer="SELECT, INSERT, "
            "UPDATE (storage_status, current_run_id, archived_at, verified_at, purged_at, revived_at)",
        ),
        refuse("sources", "DELETE OR TRUNCATE"),
        reference("sources", "parent_source_id", "sources"),
        bound("sources", "source_metadata"),
        # The run that was asked for holds the tenant's own words, such as an account's name.
        isolate(
            "upload_queue",
            writer="SELECT, INSERT, UPDATE, DELETE",
            operator="SELECT (id, user_id, source_id, temp_file_path, content_hash, byte_size, retry_count, "
            "max_retries, next_retry_at, error_message, unsure_until, trace_id, created_at)",
        ),
        reference("upload_queue", "source_id", "sources"),
        bound("upload_queue", "requested_run"),
        isolate(
            "upload_sessions",
            writer="SELECT, INSERT, UPDATE, DELETE",
            operator="SELECT (id, user_id, source_id, expires_at)",
        ),
        reference("upload_sessions", "source_id", "sources"),
        bound("upload_sessions", "options"),
        isolate("purge_queue", writer="SELECT, INSERT, UPDATE, DELETE", operator="SELECT"),
        reference("purge_queue", "source_id", "sources"),
        share("retention_classes", operator="SELECT, UPDATE (default_duration)"),
        migrations.RunSQL(
            """INSERT INTO retention_classes (class_id, default_duration, deletion_strategy)
               SELECT class_id, days * interval '1 day', 'mark_eligible'
               FROM (VALUES ('transient', 7), ('raw-evidence', 365), ('summary-evidence', 1096),
                            ('release-evidence', 3653), ('permanent-record', NULL)) classes (class_id, days)"""
        ),
        isolate("metadata_schemas", writer="SELECT, INSERT"),
        bound("metadata_schemas", "json_schema"),
        isolate(
            "packages",
            writer="SELECT, INSERT, UPDATE",
            operator="SELECT (id, user_id, status, active_holds, expires_at)",
        ),
        reference("packages", "metadata_schema_id", "metadata_schemas"),
        bound("packages", "metadata", "manifests"),
        isolate("package_files", writer="SELECT, INSERT, UPDATE, DELETE"),
        reference("package_files", "package_id", "packages"),
        reference("package_files", "source_id", "sources"),
        isolate("retention_extensions", writer="SELECT, INSERT, UPDATE, DELETE"),
        reference("retention_extensions", "package_id", "packages"),
        isolate("holds", writer="SELECT, INSERT, UPDATE, DELETE"),
        reference("holds", "package_id", "packages"),
    ]
