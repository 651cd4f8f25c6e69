"""`neotoma`, but killed with SIGKILL at a chosen step.

The file named by CRASH_ORDER holds "before NAME" or "after NAME". The first process to reach that step removes the
file and dies. The product itself has no such switch.
"""

import os
import signal
from functools import wraps
from importlib import import_module
from pathlib import Path

import django

from neotoma.cli.main import run

STEPS = {
    "hashing": ("sources.receiving", "_Hashes.update"),
    "receiving": ("sources.receiving", "Receiver.receive"),
    "charging": ("sources.storing", "charge_source"),
    "placing": ("sources.files", "place_all"),
    "appending": ("ledger.events", "_write"),
    "transferring": ("interpretation.ingest", "while_progressing"),
    "marking": ("sources.upload_queue", "mark_stored"),
    "discarding": ("sources.files", "discard"),
    "waking": ("interpretation.starting", "wake_worker"),
    "replying": ("neotoma.api.views.ingest", "reply"),
}


def obey(moment):
    order = Path(os.environ["CRASH_ORDER"])
    if order.exists() and order.read_text() == moment:
        order.unlink()
        os.kill(os.getpid(), signal.SIGKILL)


def arm(name, module, path):
    holder = import_module(module)
    *parents, attribute = path.split(".")
    for parent in parents:
        holder = getattr(holder, parent)
    step = getattr(holder, attribute)

    @wraps(step)
    def armed(*arguments, **options):
        obey(f"before {name}")
        result = step(*arguments, **options)
        obey(f"after {name}")
        return result

    setattr(holder, attribute, armed)


if __name__ == "__main__":
    os.environ |= {"DJANGO_SETTINGS_MODULE": "neotoma.settings", "NEOTOMA_ROLE": "web"}
    django.setup()
    for name, place in STEPS.items():
        arm(name, *place)
    run()
