-- Version 1 of the export format, described in docs/export.md. A released version's file is never edited.
-- Ids are UUIDs, times are ISO 8601 in UTC, and booleans are 0 or 1.

CREATE TABLE export ( -- One row: what this file is.
    created_at TEXT NOT NULL,
    neotoma_version TEXT NOT NULL
);

CREATE TABLE checksums ( -- One row for each other table but `chunks`, which `objects` covers.
    table_name TEXT PRIMARY KEY,
    row_count INTEGER NOT NULL,
    sha256 TEXT NOT NULL
);

CREATE TABLE problems ( -- Objects that the installation had already lost or damaged.
    key TEXT NOT NULL,
    problem TEXT NOT NULL -- missing or damaged
);

CREATE TABLE tenant ( -- One row. Every other row in the file is this tenant's.
    id TEXT NOT NULL,
    email TEXT NOT NULL,
    is_active INTEGER NOT NULL,
    locale TEXT,
    model_opt_out INTEGER NOT NULL,
    created_at TEXT NOT NULL
);

-- The vault

CREATE TABLE objects ( -- Originals, artifacts, large values, manifests and unfinished uploads.
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    sha256 TEXT NOT NULL,
    byte_size INTEGER NOT NULL
);

CREATE TABLE chunks ( -- An object's bytes, in the order of `position`, at most 1 MiB a row.
    object_id INTEGER NOT NULL,
    position INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (object_id, position)
);

CREATE TABLE sources (
    id TEXT PRIMARY KEY,
    content_hash TEXT NOT NULL, -- SHA-256
    blake3_hash TEXT NOT NULL,
    object_key TEXT NOT NULL, -- objects.key, unless it is purged
    storage_status TEXT NOT NULL,
    mime_type TEXT NOT NULL,
    file_name TEXT,
    byte_size INTEGER NOT NULL,
    source_type TEXT NOT NULL,
    source_agent_id TEXT,
    source_metadata TEXT NOT NULL, -- JSON
    parent_source_id TEXT,
    depth INTEGER NOT NULL, -- how many files it lies inside
    current_run_id TEXT,
    created_at TEXT NOT NULL,
    archived_at TEXT,
    verified_at TEXT,
    purged_at TEXT,
    revived_at TEXT
);

CREATE TABLE artifacts ( -- What a step of a run produced.
    id TEXT PRIMARY KEY,
    run_id TEXT NOT NULL,
    step_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    input_hash TEXT NOT NULL,
    object_key TEXT NOT NULL, -- objects.key, unless its source was purged since
    hash TEXT NOT NULL,
    mime_type TEXT NOT NULL,
    size_bytes INTEGER NOT NULL,
    metadata TEXT NOT NULL, -- JSON
    created_at TEXT NOT NULL
);

-- The ledger

CREATE TABLE events (
    sequence INTEGER PRIMARY KEY,
    created_at TEXT NOT NULL,
    event_type TEXT NOT NULL,
    subject_kind TEXT NOT NULL,
    subject_id TEXT NOT NULL,
    actor TEXT NOT NULL,
    trace_id TEXT NOT NULL,
    span_id TEXT NOT NULL,
    payload BLOB NOT NULL, -- canonical CBOR
    payload_digest BLOB NOT NULL, -- BLAKE3
    hash BLOB NOT NULL, -- covers this event and all before it
    payload_json TEXT -- the payload again, for queries
);

CREATE TABLE ledger_head ( -- One row: the end of the chain.
    sequence INTEGER NOT NULL,
    hash BLOB NOT NULL
);

-- Observations

CREATE TABLE observations ( -- What one run, structured write or correction asserts about one entity.
    id TEXT PRIMARY KEY,
    entity_id TEXT NOT NULL,
    entity_type TEXT NOT NULL,
    schema_version INTEGER NOT NULL,
    batch_id TEXT NOT NULL, -- events.subject_id of the event that holds the batch's digest
    position INTEGER NOT NULL,
    source_id TEXT,
    run_id TEXT,
    source_priority INTEGER NOT NULL, -- 0 interpreted, 100 structured, 1000 correction
    specificity_score REAL NOT NULL,
    confidence REAL NOT NULL,
    observed_at TEXT NOT NULL,
    created_at TEXT NOT NULL,
    actor TEXT NOT NULL,
    source_agent_id TEXT,
    reason TEXT,
    text_hash TEXT, -- artifacts.hash of the text that the evidence points into
    anchor TEXT,
    identity_keys TEXT NOT NULL, -- JSON array
    identity_rules INTEGER NOT NULL,
    fields TEXT NOT NULL, -- JSON
    unknown_fields TEXT NOT NULL, -- JSON
    evidence TEXT NOT NULL, -- JSON
    warnings TEXT NOT NULL, -- JSON
    overflow TEXT -- JSON, whose `path` is the key of an object that has the columns over 64 KB whole
);

CREATE TABLE withdrawals ( -- Corrections that no longer count.
    observation_id TEXT PRIMARY KEY,
    actor TEXT NOT NULL,
    created_at TEXT NOT NULL
);

CREATE TABLE entity_schemas ( -- The tenant's own types, and what it added to built-in ones.
    entity_type TEXT NOT NULL,
    version INTEGER NOT NULL,
    json_schema TEXT NOT NULL, -- JSON
    identity TEXT, -- JSON
    merge_policies TEXT NOT NULL, -- JSON
    created_at TEXT NOT NULL
);

-- State

CREATE TABLE entities (
    id TEXT PRIMARY KEY,
    entity_type TEXT NOT NULL,
    created_at TEXT NOT NULL,
    merged_into TEXT,
    confirmed_at TEXT,
    confirmed_doubts TEXT, -- JSON
    deleted_at TEXT,
    live INTEGER NOT NULL, -- 0 if it is merged away, deleted, or has no live observation
    needs_review INTEGER NOT NULL,
    last_observed_at TEXT,
    fields TEXT NOT NULL, -- JSON
    provenance TEXT NOT NULL, -- JSON
    warnings TEXT NOT NULL, -- JSON
    overflow TEXT -- as in observations
);

CREATE TABLE identity_keys (
    key TEXT NOT NULL,
    entity_id TEXT NOT NULL,
    rules INTEGER NOT NULL
);

CREATE TABLE runs (
    id TEXT PRIMARY KEY,
    source_id TEXT NOT NULL,
    previous_run_id TEXT,
    interpretation_config TEXT NOT NULL, -- JSON
    shadow INTEGER NOT NULL,
    job_id TEXT,
    status TEXT NOT NULL,
    lane TEXT NOT NULL,
    attempt INTEGER NOT NULL,
    resumed_after INTEGER NOT NULL,
    charged_month TEXT,
    trace_id TEXT NOT NULL,
    error_code TEXT,
    error_message TEXT,
    extracted_entities TEXT NOT NULL, -- JSON
    entity_count INTEGER NOT NULL,
    unknown_field_count INTEGER NOT NULL,
    extraction_completeness TEXT NOT NULL,
    confidence REAL,
    needs_review INTEGER NOT NULL,
    warnings TEXT NOT NULL, -- JSON
    tables TEXT NOT NULL, -- JSON
    overflow TEXT, -- as in observations
    input_tokens INTEGER NOT NULL,
    output_tokens INTEGER NOT NULL,
    created_at TEXT NOT NULL,
    not_before TEXT,
    started_at TEXT,
    heartbeat_at TEXT,
    timeout_at TEXT,
    completed_at TEXT,
    archived_at TEXT
);

CREATE TABLE context_manifests ( -- Which text one call of a model was shown.
    id TEXT PRIMARY KEY,
    run_id TEXT NOT NULL,
    step_id TEXT NOT NULL,
    manifest TEXT NOT NULL, -- JSON
    created_at TEXT NOT NULL
);

CREATE TABLE jobs ( -- Reinterpretations of many sources.
    id TEXT PRIMARY KEY,
    filter TEXT NOT NULL, -- JSON
    interpretation_config TEXT NOT NULL, -- JSON
    shadow INTEGER NOT NULL,
    status TEXT NOT NULL,
    pause_code TEXT,
    pause_detail TEXT,
    promotion TEXT,
    changes TEXT NOT NULL, -- JSON
    trace_id TEXT NOT NULL,
    created_at TEXT NOT NULL,
    due_at TEXT,
    completed_at TEXT
);

CREATE TABLE job_items (
    job_id TEXT NOT NULL,
    source_id TEXT NOT NULL,
    status TEXT NOT NULL,
    standing TEXT NOT NULL,
    run_id TEXT,
    before_run_id TEXT,
    retries INTEGER NOT NULL,
    error_code TEXT,
    changed_fields INTEGER NOT NULL
);

CREATE TABLE metadata_schemas (
    id TEXT PRIMARY KEY,
    slug TEXT NOT NULL,
    json_schema TEXT NOT NULL, -- JSON
    created_at TEXT NOT NULL
);

CREATE TABLE packages (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    producer TEXT NOT NULL,
    subject TEXT NOT NULL,
    retention_class TEXT NOT NULL,
    metadata_schema_id TEXT,
    metadata TEXT NOT NULL, -- JSON
    status TEXT NOT NULL,
    revision INTEGER NOT NULL,
    file_count INTEGER NOT NULL,
    byte_size INTEGER NOT NULL,
    active_holds INTEGER NOT NULL,
    manifest_digest TEXT,
    manifests TEXT, -- JSON: for `cbor` and `json`, a `path` that is the key of an object
    created_by TEXT NOT NULL,
    created_at TEXT NOT NULL,
    finalized_at TEXT,
    expires_at TEXT,
    eligible_at TEXT,
    deleted_at TEXT
);

CREATE TABLE package_files (
    id TEXT PRIMARY KEY,
    package_id TEXT NOT NULL,
    source_id TEXT NOT NULL,
    relative_path TEXT NOT NULL,
    folded_path TEXT NOT NULL,
    created_at TEXT NOT NULL
);

CREATE TABLE retention_extensions (
    id TEXT PRIMARY KEY,
    package_id TEXT NOT NULL,
    previous_expires_at TEXT NOT NULL,
    expires_at TEXT NOT NULL,
    reason TEXT NOT NULL,
    extended_by TEXT NOT NULL,
    extended_at TEXT NOT NULL
);

CREATE TABLE holds (
    id TEXT PRIMARY KEY,
    package_id TEXT NOT NULL,
    reason TEXT NOT NULL,
    placed_by TEXT NOT NULL,
    placed_at TEXT NOT NULL,
    release_reason TEXT,
    released_by TEXT,
    released_at TEXT
);

CREATE TABLE usage ( -- One row. A null limit is no limit.
    tier TEXT NOT NULL,
    total_bytes INTEGER NOT NULL,
    total_sources INTEGER NOT NULL,
    reserved_bytes INTEGER NOT NULL,
    storage_limit_bytes INTEGER,
    storage_limit_overridden INTEGER NOT NULL,
    interpretation_count_month INTEGER NOT NULL,
    interpretation_limit_month INTEGER,
    interpretation_limit_overridden INTEGER NOT NULL,
    input_tokens_month INTEGER NOT NULL,
    output_tokens_month INTEGER NOT NULL,
    input_tokens_total INTEGER NOT NULL,
    output_tokens_total INTEGER NOT NULL,
    billing_month TEXT NOT NULL,
    last_calculated TEXT NOT NULL
);

CREATE TABLE upload_queue ( -- Sources that the store did not have yet. Their bytes are in `objects` all the same.
    id TEXT PRIMARY KEY,
    source_id TEXT NOT NULL,
    content_hash TEXT NOT NULL,
    byte_size INTEGER NOT NULL,
    retry_count INTEGER NOT NULL,
    max_retries INTEGER NOT NULL,
    next_retry_at TEXT,
    requested_run TEXT, -- JSON
    unsure_until TEXT,
    trace_id TEXT NOT NULL,
    created_at TEXT NOT NULL
);

CREATE TABLE upload_sessions ( -- Resumable uploads. The bytes so far are the object uploads/{tenant}/{id}.
    id TEXT PRIMARY KEY,
    byte_size INTEGER NOT NULL,
    received_bytes INTEGER NOT NULL,
    options TEXT NOT NULL, -- JSON
    source_id TEXT,
    created_at TEXT NOT NULL,
    expires_at TEXT NOT NULL
);

CREATE TABLE purge_queue ( -- Purges that were not finished.
    id TEXT PRIMARY KEY,
    source_id TEXT NOT NULL,
    due_at TEXT NOT NULL,
    unsure_until TEXT,
    emptied_at TEXT,
    trace_id TEXT NOT NULL
);

CREATE TABLE webhooks ( -- Without their secrets.
    id TEXT PRIMARY KEY,
    url TEXT NOT NULL,
    description TEXT NOT NULL,
    event_types TEXT NOT NULL, -- JSON array
    enabled INTEGER NOT NULL,
    disabled_reason TEXT,
    position INTEGER NOT NULL, -- the last event that needs no delivery
    created_at TEXT NOT NULL
);

CREATE INDEX observations_by_entity ON observations (entity_id);

CREATE VIEW facts AS -- One row for each field of each live entity.
SELECT entities.id AS entity_id, entity_type, field.key AS field, field.value AS value
FROM entities, json_each(entities.fields) AS field WHERE live;
