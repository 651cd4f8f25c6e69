"""Computing an imported tenant's snapshots and indexes.

The file has snapshots, to be queried. They are not trusted, since a later version may reduce differently.
"""

from neotoma.auditing.checks import Check, is_outage
from neotoma.auditing.of_entities import SNAPSHOTS
from neotoma.auditing.of_search import TEXTS
from neotoma.recovery.progress import Progress
from tenants.scope import Actor, savepoint


def derive(actor: Actor, progress: Progress) -> None:
    """Within the import's transaction. What rests on damage is passed over, for `verify` to name."""
    for check in (SNAPSHOTS, TEXTS):
        progress.stage(f"Indexing {check.name}", unit="items")
        for keys in check.slices(actor):
            if not _computed(actor, check, keys):
                for key in keys:
                    _computed(actor, check, [key])
            progress.advance(len(keys))


def _computed(actor: Actor, check: Check, keys: list[str]) -> bool:
    assert check.repair is not None
    try:
        with savepoint():
            check.repair(actor, keys)
    except Exception as error:
        if is_outage(error):
            raise
        return False
    return True
