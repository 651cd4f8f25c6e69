"""The sandbox process. It takes jobs from standard input until that closes. Its argument is its memory cap in bytes."""

import os
import resource
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from interpretation.readers.limits import detail_with_setting
from interpretation.sandbox import OUTCOME_FILE
from interpretation.sandbox.encoding import storable_json
from interpretation.sandbox.job import run_job
from tenants.errors import NeotomaError


def main() -> None:
    cap = int(sys.argv[1])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Not every system lets the cap be set, and the worker watches the memory in use as well.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()

    # A library that prints must not be taken for the signal that a job is done.
    done = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    for line in sys.stdin.buffer:
        job = orjson.loads(line)
        Path(job["folder"], OUTCOME_FILE).write_bytes(storable_json(_outcome(job)))
        done.write(b"\n")


def _outcome(job: dict[str, Any]) -> dict[str, Any]:
    try:
        return run_job(job)
    except NeotomaError as error:
        return {"error": {"code": error.code, "detail": detail_with_setting(error)}}
    except MemoryError:
        return {"out_of_memory": True}
    except OSError as error:
        return {"disk_error": error.errno} if error.errno else _fault(error)
    except Exception as error:
        return _fault(error)


def _fault(error: Exception) -> dict[str, Any]:
    """Where it happened, without the message: that may quote the document."""
    frames = traceback.extract_tb(error.__traceback__)[-12:]
    return {"fault": f"{type(error).__name__} at " + " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames)}


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    main()
