"""Names resolve through a stub, and the only endpoint is our own on loopback."""

import json
import socket
import threading

import pytest

from sources import address_guard
from tests.support.api import ok
from tests.support.servers import http_server


class Receiver:
    """Answers with each of `script` in turn, a status or a function, and then with 204. `/hang` never answers."""

    def __init__(self):
        self.names = {"hooks.example": ["127.0.0.1"], "internal.example": ["127.0.0.1"]}
        self.script, self.requests, self.hanging = [], [], []
        self.closing = threading.Event()

    def resolve(self, host, port):
        if host not in self.names:
            raise socket.gaierror
        return self.names[host]

    def handle(self, exchange):
        body = exchange.body()
        if exchange.path == "/hang":
            self.hanging.append(body)
            self.closing.wait(60)
            return
        self.requests.append((body, dict(exchange.headers)))
        step = self.script.pop(0) if self.script else 204
        step(exchange) if callable(step) else exchange.answer(step)

    def url(self, path="/events", host="hooks.example"):
        return f"http://{host}:{self.port}{path}"

    def subscribe(self, tenant, path="/events", **options):
        """The reply, with its `route`."""
        webhook = ok(tenant.post("/v1/webhooks", json={"url": self.url(path), **options}))
        return webhook | {"route": f"/v1/webhooks/{webhook['webhook_id']}"}

    def events(self):
        return [json.loads(body)["data"] for body, _ in self.requests]

    def sequences(self):
        return [event["sequence"] for event in self.events()]


@pytest.fixture
def receiver(database, settings, monkeypatch):
    made = Receiver()
    settings.URL_ALLOW_LIST = ["hooks.example"]
    monkeypatch.setattr(address_guard, "resolve", made.resolve)
    with http_server(made.handle) as made.port:
        yield made
        made.closing.set()
