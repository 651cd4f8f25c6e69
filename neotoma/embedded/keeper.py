"""The process that keeps one embedded server running while any command uses it, and stops it after the last.

Commands hold a shared lock on the part's `users` file. When the keeper can lock that file exclusively, they have all
gone, even those that were killed. Its own lock, which it inherits, says "PID ready" once the server is.

    python -m neotoma.embedded.keeper postgres|valkey DATA_FOLDER LOCK_DESCRIPTOR
"""

import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import psutil

from neotoma.embedded import postgres, valkey
from neotoma.embedded.layout import Layout
from neotoma.embedded.locks import Lock
from neotoma.embedded.supervisor import Child, Service, stop_all, stop_requested
from tenants.errors import Code, NeotomaError

PARTS: dict[str, ModuleType] = {"postgres": postgres, "valkey": valkey}
READY = "ready"
FAILED = "failed"
MAX_FAILED_STARTS = 5


def keep(name: str, layout: Layout, own: Lock) -> None:
    stop = stop_requested()
    threading.Thread(target=_await_last_user, args=(layout.run_file(f"{name}.users"), stop), daemon=True).start()

    part = PARTS[name]
    service: Service = part.prepare(layout)
    _stop_orphan(part.running_pid(layout), service)
    child = Child(service)
    ready = ever_ready = False
    try:
        while not stop.wait(0.2 if ready else 0.02):
            if child.process is None:
                part.clear_leftovers(layout)
            if child.tend() is not None:
                ready = False
                own.write(str(os.getpid()))
                if not ever_ready and child.quick_deaths >= MAX_FAILED_STARTS:
                    raise _failed_start(service)
            elif child.process is not None and not ready and part.is_ready(layout):
                ready = ever_ready = True
                own.write(f"{os.getpid()} {READY}")
    finally:
        own.write(str(os.getpid()))
        stop_all([child])


def _await_last_user(users: Path, stop: threading.Event) -> None:
    # Kept until this process ends, so that a new user waits for the shutdown instead of running into it.
    Lock(users).wait_exclusive()
    stop.set()


def _stop_orphan(pid: int | None, service: Service) -> None:
    """Stop a server whose keeper was killed."""
    if pid is None:
        return
    with suppress(psutil.NoSuchProcess):
        orphan = psutil.Process(pid)
        orphan.send_signal(service.stop_signal)
        deadline = time.monotonic() + service.grace_seconds
        while orphan.is_running() and orphan.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                orphan.kill()
            time.sleep(0.02)


def _failed_start(service: Service) -> NeotomaError:
    assert service.log is not None
    last_lines = "\n".join(service.log.read_text(errors="replace").splitlines()[-5:])
    return NeotomaError(
        Code.UNAVAILABLE, f"The embedded {service.name} does not start. {service.log} says:\n{last_lines}"
    )


def main() -> None:
    name, root, descriptor = sys.argv[1:]
    os.umask(0o077)
    own = Lock(int(descriptor))
    own.write(str(os.getpid()))
    try:
        keep(name, Layout(Path(root)), own)
    except (NeotomaError, OSError) as error:
        own.write(f"{os.getpid()} {FAILED} {error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
