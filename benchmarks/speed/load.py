"""A client that costs little, since it shares the cores with the server, and the loops that drive it."""

import http.client
import statistics
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

import orjson

CLIENTS = 8


class Client:
    def __init__(self, url: str, token: str = "") -> None:
        self.url, self.token = url, token
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=900)
        self._used = 0.0

    def another(self) -> "Client":
        return Client(self.url, self.token)

    def call(self, method: str, path: str, body: bytes | Iterable[bytes] | None = None, **headers: str) -> Any:
        # The server closes a connection that has been idle for a few seconds.
        if time.monotonic() - self._used > 1:
            self._connection.close()
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        self._connection.request(method, path, body, {"Authorization": f"Bearer {self.token}", **named})
        response = self._connection.getresponse()
        content, self._used = response.read(), time.monotonic()
        if response.status >= 300:
            raise SystemExit(f"{method} {path} answered {response.status}: {content[:300]!r}")
        return orjson.loads(content)

    def get(self, path: str) -> Any:
        return self.call("GET", path.removeprefix(self.url))

    def post(self, path: str, value: object) -> Any:
        return self.call("POST", path, orjson.dumps(value), content_type="application/json")

    def finished(self, run: dict[str, Any]) -> dict[str, Any]:
        while run["status"] in ("pending", "running"):
            run = self.get(f"/v1/runs/{run['run_id']}?wait=120")
        if run["status"] != "completed":
            raise SystemExit(f"A run failed: {run['error_message']}")
        return run


def rate(client: Client, call: Callable[[Client], object], seconds: float) -> float:
    """Calls a second, by eight clients at once."""

    def keep_calling(own: Client) -> int:
        calls = 0
        while time.perf_counter() - started < seconds:
            call(own)
            calls += 1
        return calls

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        calls = sum(pool.map(keep_calling, [client.another() for _ in range(CLIENTS)]))
    return calls / (time.perf_counter() - started)


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(rounds: int, *measures: Callable[[], float]) -> list[float]:
    """The median of each. They take turns, so that a change in the machine's load hits all alike.

    One more round comes first, to warm up.
    """
    results = [[measure() for measure in measures] for _ in range(rounds + 1)]
    return [statistics.median(each) for each in zip(*results[1:], strict=True)]


def milliseconds(rounds: int, *works: Callable[[], object]) -> list[float]:
    return [1000 * each for each in in_turns(rounds, *(lambda work=work: seconds_of(work) for work in works))]
