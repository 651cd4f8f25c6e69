"""Reading invoices: how long one takes, and how the rate grows with worker processes."""

import io
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import count

from reportlab.pdfgen.canvas import Canvas

from benchmarks.speed.bench import Bench, new_bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.load import Client, in_turns, seconds_of
from benchmarks.speed.writes import upload

_numbers = count(1000)
_LINES = (
    ("Juniper Paper Supplies Ltd", "INVOICE"),
    ("12 Mill Lane, Exampleton EX1 2AB", "Invoice number: JP-{number}"),
    ("VAT no. GB123456782", "Invoice date: 14 March 2025"),
    ("Bill to: Example Studio", "Due date: 13 April 2025"),
    ("Description", "Amount"),
    ("Copy paper, 20 reams", "120.00"),
    ("Envelopes, 5 boxes", "59.00"),
    ("Subtotal", "179.00"),
    ("VAT 20%", "35.80"),
    ("Total", "GBP 214.80"),
)


def _invoice() -> bytes:
    canvas, number = Canvas(buffer := io.BytesIO()), next(_numbers)
    for row, (left, right) in enumerate(_LINES):
        canvas.drawString(50, 780 - 24 * row, left)
        canvas.drawRightString(545, 780 - 24 * row, right.format(number=number))
    canvas.save()
    return buffer.getvalue()


def one_invoice(bench: Bench) -> Iterator[Figure]:
    client, invoices = bench.new_tenant(), [_invoice() for _ in range(41)]

    def read() -> None:
        run = client.call("POST", "/v1/sources?file_name=invoice.pdf&wait=60", invoices.pop())["interpretation"]
        assert run["entities"][0]["fields"]["total"] == "214.80"

    def idle() -> float:
        time.sleep(0.1)
        return 0

    _, invoice, _, small = in_turns(
        40, idle, lambda: seconds_of(read), idle, lambda: seconds_of(lambda: upload(client))
    )
    yield Figure("an invoice, upload to facts / a 4 KB upload", 1000 * invoice, 1000 * small, "ms", at_most=25)


def _runs_a_second(client: Client) -> float:
    """Measured by the runs' own times, from when the last of them was queued."""
    head = b'--bench\r\nContent-Disposition: form-data; name="file"; filename="invoice.pdf"\r\n\r\n'
    body = b"".join(head + _invoice() + b"\r\n" for _ in range(150)) + b"--bench--\r\n"
    results = client.call("POST", "/v1/sources/batch", body, content_type="multipart/form-data; boundary=bench")
    queued, runs = time.time(), [each["interpretation"] for each in results["results"]]
    client.finished(runs[-1])
    ends = [datetime.fromisoformat(client.finished(run)["completed_at"]).timestamp() for run in runs]
    return sum(end > queued for end in ends) / (max(ends) - queued)


def _loops_a_second(processes: int) -> float:
    """What a second core is worth on this machine, with no lock or database in the way."""
    command = [sys.executable, "-S", "-c", "kept = {}\nfor n in range(8_000_000): kept[n % 1_000_000] = str(n)"]
    return processes / seconds_of(
        lambda: [each.wait() for each in [subprocess.Popen(command) for _ in range(processes)]]
    )


def worker_scaling(bench: Bench) -> Iterator[Figure]:
    with new_bench(NEOTOMA_WORKER_PROCESSES="2") as two, new_bench(NEOTOMA_WORKER_PROCESSES="1") as one:
        clients = two.new_tenant(), one.new_tenant()
        measures = [partial(_runs_a_second, client) for client in clients]
        ours, baseline, *loops = in_turns(3, *measures, partial(_loops_a_second, 2), partial(_loops_a_second, 1))
    yield Figure("runs with 2 worker processes / with 1", ours, baseline, "/s", at_least=1.6)
    yield Figure("a plain Python loop in 2 processes / in 1", *loops, "/s")
