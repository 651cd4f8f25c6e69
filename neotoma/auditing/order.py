"""All the checks. Each comes after those of what it is derived from."""

from neotoma.auditing.of_entities import DECISIONS, ENTITIES, SNAPSHOTS
from neotoma.auditing.of_files import FILES
from neotoma.auditing.of_ledger import EVENTS, HEAD
from neotoma.auditing.of_observations import OBSERVATIONS, SCHEMAS, WITHDRAWALS
from neotoma.auditing.of_packages import MANIFESTS, RETENTION
from neotoma.auditing.of_runs import RUNS
from neotoma.auditing.of_search import STRAYS, TEXTS
from neotoma.auditing.of_sources import SOURCES
from neotoma.auditing.of_usage import USAGE

# What a rebuild believes.
RECORD = (EVENTS, HEAD, OBSERVATIONS, SCHEMAS)
DERIVED = (RETENTION, RUNS, SOURCES, WITHDRAWALS, ENTITIES, DECISIONS, SNAPSHOTS, TEXTS, STRAYS, USAGE)
BYTES = (FILES, MANIFESTS)
ALL = (*RECORD, *DERIVED, *BYTES)
