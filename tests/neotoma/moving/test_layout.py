"""The file's layout against the database's catalogue, so that a migration cannot leave the export behind."""

from neotoma.moving.file import VERSION, layout
from neotoma.moving.mapping import LEFT_OUT, TABLES
from tests.support.servers import PROJECT

COLUMNS = """SELECT relname::text, attname::text FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
             WHERE relrowsecurity AND attnum > 0 AND NOT attisdropped AND attname <> 'user_id'"""
ABOUT_THE_FILE = {"export", "checksums", "problems", "objects", "chunks"}


def exported():
    return {
        f"{table.model._meta.db_table}.{column}"
        for table in TABLES
        for column in table.stored_columns(layout(VERSION)[table.name]).values()
    }


def left_out():
    return {name for names in LEFT_OUT.values() for name in names}


def forgotten(connection):
    accounted = exported() | left_out()
    columns = connection.execute(COLUMNS)
    return {f"{table}.{column}" for table, column in columns if not {table, f"{table}.{column}"} & accounted}


def test_every_tenant_column_is_exported_or_left_out_for_a_reason(superuser):
    assert forgotten(superuser) == set(), "See 'Changing the format' in docs/export.md."


def test_a_new_table_or_column_would_be_noticed(superuser):
    with superuser.transaction(force_rollback=True):
        superuser.execute("CREATE TABLE notes (user_id uuid, body text); ALTER TABLE notes ENABLE ROW LEVEL SECURITY")
        superuser.execute("ALTER TABLE sources ADD colour text")
        assert forgotten(superuser) >= {"notes.body", "sources.colour"}


def test_the_lists_name_only_what_exists_and_nothing_twice(superuser):
    columns = superuser.execute(COLUMNS).fetchall()
    assert exported() | left_out() <= {name for table, column in columns for name in (table, f"{table}.{column}")}
    assert not exported() & left_out()
    assert {table.name for table in TABLES} == layout(VERSION).keys() - ABOUT_THE_FILE


def test_a_column_that_the_files_of_some_version_lack_has_a_value_to_take():
    for version in range(1, VERSION + 1):
        for table in (table for table in TABLES if table.name in layout(version)):
            given = {table.tenant_column, *table.made, *table.stored_columns(layout(version)[table.name]).values()}
            lacking = [field for column, field in table.fields.items() if column not in given]
            assert [each for each in lacking if not (each.null or each.has_default() or each.has_db_default())] == []


def test_the_manual_names_every_table():
    manual = (PROJECT / "docs/export.md").read_text()
    assert [name for name in layout(VERSION) if f"`{name}`" not in manual] == []
