import random
import shutil
from uuid import uuid4

import pytest

from neotoma.moving.checking import check_export
from neotoma.moving.exporting import export_tenant
from neotoma.moving.importing import import_tenant
from sources.storage import store
from tenants.errors import NeotomaError
from tests.support.api import Api
from tests.support.backups import full_disk, lose_everything, state
from tests.support.commands import Commands
from tests.support.exports import edit
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import PROJECT

EDITED_FACT = "UPDATE observations SET fields = replace(fields, 'Night', 'Day')"
REMOVED_EVENT = "DELETE FROM events WHERE sequence = 4"


@pytest.fixture
def exported(owner, superuser, path):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    owner.store(b"an original")
    summary = export_tenant(actor=owner.actor, path=path)
    lose_everything(superuser, folders=())
    return summary


def in_bytes(change):
    return lambda copy: copy.write_bytes(change(copy.read_bytes()))


def by_sql(script, reseal=False):
    return lambda copy: edit(copy, script, reseal=reseal)


def test_a_damaged_or_later_file_changes_nothing(exported, superuser, path):
    lose_everything(superuser)
    empty, foreign = state(superuser), f"sources/{uuid4()}/{'0' * 64}"
    faults = [
        ("bytes of sources/.* were altered", in_bytes(lambda old: old.replace(b"an original", b"an Original"))),
        ("bytes of .* were altered", by_sql("DELETE FROM chunks WHERE object_id = 1")),
        ("table observations were altered", by_sql(EDITED_FACT)),
        ("table events were altered", by_sql(REMOVED_EVENT)),
        ("table holds were altered", by_sql("DELETE FROM checksums WHERE table_name = 'holds'")),
        ("table holds is missing", by_sql("DROP TABLE holds")),
        ("SQLite cannot read it", in_bytes(lambda old: old[: len(old) // 2])),
        ("is damaged", in_bytes(lambda old: old[:-1000])),
        ("not a SQLite file", in_bytes(lambda _: CONTACTS_CSV)),
        ("not a SQLite file", in_bytes(lambda _: b"")),
        ("not one that `neotoma export` wrote", by_sql("PRAGMA application_id = 0")),
        ("format version 99, .* Upgrade", by_sql("PRAGMA user_version = 99; DROP TABLE events")),
        ("cannot be read", lambda copy: copy.unlink()),
        # The checksums fit these, so it is for the ledger and the database's own guards to notice.
        ("--accept-damage", by_sql(EDITED_FACT, reseal=True)),
        ("--accept-damage", by_sql(REMOVED_EVENT, reseal=True)),
        ("--accept-damage", by_sql("DELETE FROM objects WHERE key LIKE 'sources/%'", reseal=True)),
        ("refuses a row of identity_keys", by_sql("DELETE FROM entities", reseal=True)),
        ("refuses a row of sources", by_sql("UPDATE sources SET created_at = 'never'", reseal=True)),
        ("not those of one tenant", by_sql("DELETE FROM tenant", reseal=True)),
        ("not the tenant's", by_sql(f"UPDATE sources SET object_key = '{foreign}'", reseal=True)),
        ("not the tenant's", by_sql(f"UPDATE entities SET overflow = json_object('path', '{foreign}')", reseal=True)),
        ("not the tenant's", by_sql("UPDATE objects SET key = key || '/../../other'", reseal=True)),
    ]
    for number, (message, damage) in enumerate(faults):
        copy = shutil.copy(path, path.with_name(str(number)))
        damage(copy)
        with pytest.raises(NeotomaError, match=message):
            import_tenant(path=copy)
        assert state(superuser) == empty, message
    assert import_tenant(path=path).damage == []


def test_a_flipped_bit_is_refused_or_was_in_no_value(path):
    """In a released file, since a new one has other ids each time, and so other bits would be flipped."""
    released = PROJECT / "tests/compatibility/0.1.0/export.sqlite"
    exported, content, chance, refused = check_export(path=released), released.read_bytes(), random.Random(1), 0
    used = [place for place, byte in enumerate(content) if byte]
    for place in chance.sample(used, 90):
        flipped = bytearray(content)
        flipped[place] ^= 1 << chance.randrange(8)
        path.write_bytes(flipped)
        try:
            assert check_export(path=path) == exported
        except NeotomaError:
            refused += 1
    assert refused > 30


def test_a_failed_import_removes_its_own_files_and_no_others(exported, superuser, path, monkeypatch):
    next(each for each in files_in("objects") if each.read_bytes() == b"an original").unlink()
    before = state(superuser)
    with monkeypatch.context() as broken:
        broken.setattr("neotoma.moving.importing.create_token", lambda **_: full_disk())
        with pytest.raises(OSError, match="No space"):
            import_tenant(path=path)
    assert state(superuser) == before

    lose_everything(superuser)
    empty, put = state(superuser), store().put_file
    monkeypatch.setattr(store(), "put_file", lambda key, file: (put if "sources/" in key else full_disk)(key, file))
    with pytest.raises(OSError, match="No space"):
        import_tenant(path=path)
    assert state(superuser) == empty


def test_a_tenant_that_was_damaged_before_is_moved_only_on_request(owner, superuser, path):
    ids = {content: owner.store(content) for content in (b"gone", b"flipped", b"intact")}
    stored = {each.read_bytes(): each for each in files_in("objects")}
    stored[b"gone"].unlink()
    stored[b"flipped"].write_bytes(b"flopped")
    neotoma = Commands()

    said = neotoma("export", "owner@example.com", path, status=1).err
    assert f"{stored[b'gone'].name} is missing" in said
    assert f"{stored[b'flipped'].name} is damaged" in said
    assert "is an intact export of owner@example.com" in neotoma("import", path, "--check").out
    lose_everything(superuser)
    assert "--accept-damage" in neotoma("import", path, status=1).err
    done = neotoma("import", path, "--accept-damage")
    assert ids[b"gone"] in done.err
    assert Api(done.out.split()[-1]).download(ids[b"intact"]) == b"intact"
