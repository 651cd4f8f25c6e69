"""python -m benchmarks.limits [NAME...] prints a Markdown table, and exits with 1 if a limit does not hold."""

import argparse
import json
import sys
import time
from contextlib import suppress

import httpx
import psutil

from benchmarks.harness import Installation, PeakMemory, Process
from benchmarks.limits.cases import CASES, Case
from benchmarks.limits.customer import Customer, Refused
from benchmarks.limits.files import MIB

HEADER = """\
| Case | Input | Outcome | As promised | Seconds | Peak MiB | Added MiB |
| --- | ---: | --- | --- | ---: | ---: | ---: |"""


def capped_stack(server: Process, cap: int) -> list[psutil.Process]:
    """The server's processes. Once they take more than the cap together they are killed, as in a container."""
    root = psutil.Process(server.popen.pid)
    processes = [root, *root.children(recursive=True)]
    # The resident size is cheap to read, and never below the proportional one.
    if sum(each.memory_info().rss for each in processes) > cap and (
        sum(each.memory_full_info().pss for each in processes) > cap
    ):
        for each in processes:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    return processes


def outcome(case: Case, customer: Customer, size: int) -> tuple[str, bool]:
    """What happened, and whether that was promised."""
    try:
        arrived = case.attempt(customer, size)
    except Refused as refusal:
        if size > case.default and refusal.code == case.code and case.setting in refusal.detail:
            return f"{refusal.code}, names {case.setting}", True
        return str(refusal), False
    return ("taken whole", size <= case.default) if arrived == size else (f"cut short to {arrived:,}", False)


def new_customer(installation: Installation, server: Process, email: str) -> Customer:
    created = installation.run("tenant", "create", email, "--tier", "enterprise", "--json")
    return Customer(server.url, json.loads(created.stdout)["token"])


def main(names: list[str], cap: int) -> int:
    held = True
    print(HEADER, flush=True)
    with Installation() as installation:
        server = installation.serve()
        usual = new_customer(installation, server, "limits@example.com")
        for name in names:
            case = CASES[name]
            for size in (case.default + 1, case.default):
                # A rate is counted per token, so each attempt at it starts with a token that is unused.
                fresh = case.code == "RATE_LIMITED"
                customer = new_customer(installation, server, f"rate{size}@example.com") if fresh else usual
                started = time.monotonic()
                with PeakMemory(lambda: capped_stack(server, cap), every=0.5) as memory:
                    said, promised = outcome(case, customer, size)
                figures = f"{time.monotonic() - started:.1f} | {memory.peak / MIB:,.0f} | {memory.growth / MIB:,.0f}"
                print(f"| {name} | {size:,} | {said} | {'yes' if promised else 'NO'} | {figures} |", flush=True)
                held &= promised
                usual.get("/ready")
                usual.ingest(f"Still reading after {name} {size}.".encode(), "note.txt")
    return int(not held)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make limits")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--cap", type=int, default=4096, help="MiB for all of the server's processes together")
    options = parser.parse_args()
    if unknown := set(options.names) - set(CASES):
        parser.error(f"There is no case {unknown.pop()}. Choose from {', '.join(CASES)}.")
    try:
        sys.exit(main(options.names or list(CASES), options.cap * MIB))
    except (httpx.TransportError, ConnectionError) as error:
        sys.exit(f"The server stopped answering, perhaps at the memory cap: {error!r}")
