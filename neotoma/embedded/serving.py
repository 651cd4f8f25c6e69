"""`neotoma serve`: every part of the product under one supervisor.

The supervisor loads the code once and forks each role from itself, so that they all share that memory. To be safe to
fork at any time it starts no thread and keeps no connection: whatever needs one is done in a child.
"""

import errno
import http.client
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from ipaddress import ip_address

import psutil

from neotoma.embedded.layout import Layout
from neotoma.embedded.processes import MAX_FAILED_STARTS, forked_role, stop_roles
from neotoma.embedded.serve_lock import sole_server
from neotoma.embedded.stack import LocalStack
from neotoma.embedded.supervisor import Child, stop_requested
from neotoma.environment import words
from neotoma.runtime import running
from tenants.errors import Code, NeotomaError

logger = logging.getLogger(__name__)


def serve(host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Runs until a signal stops it. `on_ready` gets the URL, in a child process, once requests are answered."""
    stop = stop_requested()
    layout = Layout.from_environment()
    layout.prepare()
    with sole_server(layout) as note_url:
        # The children inherit the settings, which a role left in the environment must not shape.
        os.environ["NEOTOMA_ROLE"] = "serve"
        os.environ["NEOTOMA_ALLOWED_HOSTS"] = ",".join([*words("NEOTOMA_ALLOWED_HOSTS"), *own_names(host)])
        # The port is ours and not gunicorn's, so connections wait instead of failing while gunicorn restarts.
        with listen(host, port) as listener, running() as stack:
            from neotoma import roles

            address = _reachable_address(listener)
            url = "http://{}:{}".format(f"[{address[0]}]" if ":" in address[0] else address[0], address[1])
            note_url(url)
            with roles.request_counts(layout.run_file("metrics")):
                roles.load_all()
                children = [
                    forked_role("web", lambda: roles.serve_web(listener.fileno()), [listener.fileno()]),
                    forked_role("worker", roles.work),
                    forked_role("scheduler", roles.schedule),
                ]
                greeter = forked_role("welcome", lambda: _announce(address, lambda: on_ready(url)))
                try:
                    _supervise(children, greeter, stack, stop)
                finally:
                    stop_roles([greeter, *children], patient=True)


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"Port {port} on {host} is already in use. Stop what uses it, or choose another with --port."
        else:
            detail = f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port."
        raise NeotomaError(Code.UNAVAILABLE, detail) from None


def own_names(host: str) -> list[str]:
    """The names under which a client can reach a server that listens on `host`."""
    names = [host]
    with suppress(ValueError):
        if ip_address(host).is_unspecified:
            cards = [each for card in psutil.net_if_addrs().values() for each in card]
            names += [each.address for each in cards if each.family in (socket.AF_INET, socket.AF_INET6)]
            names.append(socket.gethostname())
    return [f"[{name.partition('%')[0]}]" if ":" in name else name for name in names]


def _supervise(children: list[Child], greeter: Child, stack: LocalStack, stop: threading.Event) -> None:
    """The greeter runs once, and its end means that the start has succeeded."""
    started = False
    while not stop.is_set():
        stack.tend()
        for child in children:
            if (status := child.tend()) is None:
                continue
            if not started and child.quick_deaths >= MAX_FAILED_STARTS:
                raise NeotomaError(Code.UNAVAILABLE, f"The {child.service.name} process does not start. See above.")
            logger.warning("The %s process ended with the status %d, and is restarted", child.service.name, status)
        started = started or greeter.tend() is not None
        stop.wait(0.2)


def _reachable_address(listener: socket.socket) -> tuple[str, int]:
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port


def _announce(address: tuple[str, int], then: Callable[[], None]) -> None:
    while not _is_ready(address):
        time.sleep(0.1)
    then()


def _is_ready(address: tuple[str, int]) -> bool:
    with suppress(OSError, http.client.HTTPException), closing(http.client.HTTPConnection(*address)) as probe:
        probe.request("GET", "/ready")
        return probe.getresponse().status == 200
    return False
