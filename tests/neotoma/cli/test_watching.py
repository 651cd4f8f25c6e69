"""Keeping a folder in step, one look at a time, on a clock that the test moves."""

from functools import partial
from types import SimpleNamespace

import pytest

from neotoma.cli import watching
from neotoma.cli.facts import FactPrinter
from neotoma.cli.ingesting import ingest_files
from neotoma.client.local import LocalClient


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def watch(owner, folder, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(watching, "time", SimpleNamespace(monotonic=lambda: clock.now))
    client = LocalClient(owner.actor)
    ingest = partial(ingest_files, client, options={"interpret": False}, printer=FactPrinter())

    def watch(*, prune):
        mirror = watching.Mirror(client, [folder], ingest, prune=prune)

        def look(*pauses):
            """The contents of the sources in force, after a look at the end of each pause."""
            for seconds in pauses or (0, watching.SETTLE_SECONDS):
                clock.now += seconds
                mirror.catch_up()
            return sorted(owner.download(each["source_id"]).decode() for each in owner.every("/v1/sources"))

        return look

    return watch


def test_a_file_is_taken_only_once_it_has_stopped_growing(watch, folder):
    look = watch(prune=False)
    (folder / "scan.pdf.crdownload").write_text("never")
    (folder / "a.txt").write_text("half")
    assert look(0, 1) == []
    (folder / "a.txt").write_text("half and half")
    assert look(1.5) == []
    assert look(2) == ["half and half"]


def test_without_prune_nothing_is_archived(watch, folder):
    look = watch(prune=False)
    (folder / "a.txt").write_text("one")
    look()
    (folder / "a.txt").write_text("two, longer")
    look()
    (folder / "a.txt").unlink()
    assert look() == ["one", "two, longer"]


def test_with_prune_the_sources_follow_the_files(watch, folder, owner):
    owner.store(b"from elsewhere")
    look = watch(prune=True)
    for name, text in (("a", "old"), ("b", "twin"), ("c", "twin"), ("d", "moves"), ("e", "goes")):
        (folder / name).write_text(text)
    look()

    (folder / "a").write_text("newer")
    (folder / "b").unlink()
    (folder / "d").rename(folder / "moved")
    (folder / "e").unlink()
    assert look() == ["from elsewhere", "moves", "newer", "twin"]

    (folder / "e").write_text("goes")
    assert "goes" in look()


def test_a_folder_that_vanishes_prunes_nothing(watch, folder):
    look = watch(prune=True)
    (folder / "a").write_text("kept")
    look()
    folder.rename(folder.with_name("away"))
    assert look() == ["kept"]


def test_a_file_that_did_not_fit_the_quota_is_tried_again_later(watch, folder, owner):
    look = watch(prune=False)
    owner.limit(storage_limit=1)
    (folder / "a").write_text("later")
    assert look() == []
    owner.limit(storage_limit=100)
    assert look(1) == []
    assert look(watching.RESCAN_SECONDS) == ["later"]
