"""What the database does for a query under row-level security, read from its own counters."""

import pytest
from django.db import connection

from observations.finding import matching, walking
from observations.finding.cursors import write_cursor
from observations.finding.listing import list_entities
from observations.finding.searching import search
from tenants.paging import PageRequest
from tenants.roles import READER
from tenants.scope import tenant_transaction
from tests.support.tampering import tamper

ROWS = 1500
TABLES = ("entities", "observations", "entity_values", "entity_terms", "passages")
COUNTERS = """
    SELECT relname, pg_stat_get_xact_numscans(oid), pg_stat_get_xact_tuples_returned(oid)
    FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i')"""


def work_of(operation, actor, **arguments):
    """The result, the tables and indexes that were scanned, and how many rows and index entries those gave."""
    with tenant_transaction(actor), connection.cursor() as cursor:
        cursor.execute("SELECT current_user::text, row_security_active('entity_terms')")
        assert cursor.fetchone() == (READER, True)
        before = {name: counts for name, *counts in cursor.execute(COUNTERS).fetchall()}
        result = operation(actor=actor, **arguments)
        after = cursor.execute(COUNTERS).fetchall()
    scanned = {name for name, scans, _ in after if scans > before[name][0]}
    return result, scanned, sum(rows - before[name][1] for name, _, rows in after)


@pytest.fixture
def never_analysed(database, superuser):
    """As in a new installation, whatever earlier tests left behind and whenever autovacuum comes round."""
    tamper(superuser, f"TRUNCATE {', '.join(TABLES)} CASCADE")
    superuser.execute("DELETE FROM pg_statistic WHERE starelid IN (SELECT oid FROM pg_class WHERE relrowsecurity)")
    superuser.execute("".join(f"ALTER TABLE {name} SET (autovacuum_enabled = off);" for name in TABLES))
    yield
    superuser.execute("".join(f"ALTER TABLE {name} RESET (autovacuum_enabled);" for name in TABLES))


@pytest.mark.parametrize("outdated", [False, True])
def test_no_search_or_page_reads_more_than_a_few_rows_whatever_the_statistics(
    never_analysed, owner, outsider, add_text, superuser, monkeypatch, outdated
):
    if outdated:
        outsider.ingest(b"name,email\nFront Desk,desk@example.com\n", "contacts.csv")
        superuser.execute(f"ANALYZE {', '.join(TABLES)}")
    monkeypatch.setattr(matching, "WINDOW", 10)
    monkeypatch.setattr(matching, "SAMPLES", (20, 200))
    monkeypatch.setattr(walking, "FEW", 30)
    lines = [f"Person {n},p{n}@example.com,{'' if n == 700 else f'Firm {n % 3}'}\n" for n in range(ROWS)]
    source_id = owner.ingest(f"name,email,company\n{''.join(lines)}".encode(), "contacts.csv")["source_id"]
    add_text("filler " * 100_000 + "p7@example.com")
    reader, few = owner.actor.reading(), PageRequest(limit=5)
    deep = superuser.execute("SELECT id FROM entities ORDER BY id OFFSET 1400 LIMIT 1").fetchone()[0]

    def after(path, value=b""):
        return PageRequest(write_cursor([path, False, value.hex(), deep]), 5)

    lists = [
        ({"fields": {"emails": "p1400@example.com"}, "order": "name"}, 1),
        ({"fields": {"organization": "firm 1"}, "page": after(None)}, 5),
        ({"fields": {"organization": "firm 1", "name.gte": "person 8"}, "order": "-name", "page": few}, 5),
        ({"order": "organization", "page": after("organization", b"tfirm 2")}, 5),
        ({"order": "organization", "page": PageRequest(write_cursor(["organization", False, b"tz".hex(), deep]))}, 1),
        ({"order": "-name", "entity_type": "contact", "page": few}, 5),
        ({"source_id": source_id, "page": after(None)}, 5),
        ({"source_id": source_id, "order": "-created_at", "page": few}, 5),
    ]
    for prepare in ("SELECT", f"ANALYZE {', '.join(TABLES)}"):
        superuser.execute(prepare)
        found, scanned, rows = work_of(search, reader, query="p7@example.com")
        assert {hit.kind for hit in found.rows} == {"entity", "source"}
        assert scanned >= {"entities_by_term", "passages_by_term"}
        assert not scanned & {"entity_terms", "passages", "entity_values", "entities"}, "a whole table was read"
        assert rows < ROWS / 5

        found, scanned, rows = work_of(search, reader, query="person 1234", kind="entity")
        assert (len(found.rows), rows < ROWS / 5) == (1, True)
        found, scanned, rows = work_of(search, reader, query="pers", kind="entity", page=few)
        assert (len(found.rows), rows < ROWS / 5) == (5, True)

        for arguments, count in lists:
            found, scanned, rows = work_of(list_entities, reader, **arguments)
            assert len(found.rows) == count, arguments
            assert rows < ROWS / 5, (prepare, arguments, scanned)
