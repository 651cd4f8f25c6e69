"""Row-level security for runs, and the keys of the lower tables that point at them."""

from django.db import migrations

from tenants.guards import bound, isolate, reference, refuse


class Migration(migrations.Migration):
    dependencies = [("interpretation", "0001_initial"), ("observations", "0002_guards")]

    operations = [
        # The operator schedules runs, and does not see the columns that can quote a document.
        isolate(
            "interpretation_runs",
            writer="SELECT, INSERT, UPDATE",
            operator="SELECT (id, user_id, source_id, status, lane, attempt, worker, charged_month, trace_id, "
            "error_code, created_at, not_before, started_at, heartbeat_at, timeout_at, completed_at, "
            "archived_at, shadow)",
        ),
        refuse("interpretation_runs", "DELETE OR TRUNCATE"),
        reference("interpretation_runs", "source_id", "sources"),
        reference("interpretation_runs", "previous_run_id", "interpretation_runs"),
        bound("interpretation_runs", "interpretation_config", "extracted_entities", "warnings", "tables", "overflow"),
        reference("sources", "current_run_id", "interpretation_runs"),
        reference("observations", "run_id", "interpretation_runs"),
        # The rows only mirror the ledger, and are rewritten from it if they differ.
        isolate("artifacts", writer="SELECT, INSERT, DELETE"),
        reference("artifacts", "run_id", "interpretation_runs"),
        bound("artifacts", "metadata"),
        isolate("context_manifests", writer="SELECT, INSERT"),
        reference("context_manifests", "run_id", "interpretation_runs"),
        bound("context_manifests", "manifest"),
        isolate("jobs", writer="SELECT, INSERT, UPDATE", operator="SELECT (id, user_id, status, due_at)"),
        bound("jobs", "filter", "interpretation_config", "changes"),
        reference("interpretation_runs", "job_id", "jobs"),
        isolate("job_items", writer="SELECT, INSERT, UPDATE"),
        reference("job_items", "job_id", "jobs"),
        reference("job_items", "source_id", "sources"),
        reference("job_items", "run_id", "interpretation_runs"),
        reference("job_items", "before_run_id", "interpretation_runs"),
    ]
