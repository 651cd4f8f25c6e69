"""Record what this version promises, in a folder named for it. `make fixtures` runs it, once for each release."""

import gzip
import json
import logging
import shutil
import socket
from importlib.metadata import version
from pathlib import Path
from unittest import mock

# First, so that the settings are those of an installation of its own.
from tests.support import environment

# isort: split
from neotoma.runtime import running


def record(folder):
    from neotoma.moving.exporting import export_tenant
    from neotoma.recovery.backup import back_up
    from tests.compatibility.promises import INTERFACES, current, facts_of
    from tests.support.api import Tenant
    from tests.support.varied import fill, leave_unfinished

    owner = Tenant.create("owner@example.com")
    # A worker's name has its host's in it.
    with mock.patch("interpretation.queue.worker_name", return_value="elsewhere/1/2"):
        fill(owner)
        run_id, _, _ = leave_unfinished(owner)
    tenant = {"email": "owner@example.com", "unfinished_run_id": run_id, "facts": facts_of(owner)}
    for name, document in {"tenant": tenant, **{name: current(name) for name in INTERFACES}}.items():
        (folder / f"{name}.json").write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n")
    assert not back_up(folder=folder / "backup").problems
    assert not export_tenant(actor=owner.actor, path=folder / "export.sqlite").problems


def require_nothing_of_this_machine(folder):
    traces = [str(environment.ROOT), str(Path(__file__).parents[2]), f"{socket.gethostname()}/"]
    for path in filter(Path.is_file, folder.rglob("*")):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if found := [trace for trace in traces if trace.encode() in content]:
            raise SystemExit(f"{path.relative_to(folder)} contains {found[0]}.")


def main():
    logging.disable(logging.WARNING)
    staged, target = environment.ROOT / "fixtures", Path(__file__).with_name(version("neotoma"))
    try:
        staged.mkdir()
        with running():
            record(staged)
        require_nothing_of_this_machine(staged)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(staged, target, copy_function=shutil.copyfile)
    finally:
        shutil.rmtree(environment.ROOT, ignore_errors=True)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
