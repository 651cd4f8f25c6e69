"""The application on a loopback port, and a worker, both as threads of the tests' own process."""

import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

import pytest
from django.db import connections

from neotoma.api.problems import problem
from neotoma.wsgi import application
from tenants import broker
from tenants.errors import Code, NeotomaError
from tests.support.api import work


class _Quiet(WSGIRequestHandler):
    def log_message(self, *arguments):
        pass


class Server(ThreadingMixIn, WSGIServer):
    """`requests` has each as "METHOD path". `trouble` may answer one instead, or answer after it was carried out."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Quiet)
        self.set_app(self._answer)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self._connections, self._changed = set(), threading.Condition()
        self.reset()

    def reset(self):
        self.requests, self.trouble = [], lambda line, carry_out: None

    def drain(self):
        """Wait for the requests that a client has left behind."""
        # Connections are accepted in order, so when this one has been dealt with, all earlier ones are known.
        with socket.create_connection(self.server_address) as last:
            last.shutdown(socket.SHUT_WR)
            last.recv(1)
        with self._changed:
            for each in self._connections:
                with suppress(OSError):
                    each.shutdown(socket.SHUT_RD)
            assert self._changed.wait_for(lambda: not self._connections, 120), self.requests[-5:]

    def process_request(self, request, client_address):
        with self._changed:
            self._connections.add(request)
        super().process_request(request, client_address)

    def shutdown_request(self, request):
        # Closing with a body unread, as after an early refusal, would reset the connection and lose the reply.
        with suppress(OSError):
            request.shutdown(socket.SHUT_WR)
            while request.recv(2**20):
                pass
        with self._changed:
            request.close()
            self._connections.discard(request)
            self._changed.notify_all()

    def _answer(self, environ, start_response):
        line = f"{environ['REQUEST_METHOD']} {environ['PATH_INFO']}"
        self.requests.append(line)
        instead = self.trouble(line, lambda: application(environ, lambda *_: None).close())
        if instead is None:
            return application(environ, start_response)
        start_response(f"{instead.status_code} {instead.reason_phrase}", list(instead.items()))
        return instead


def busy():
    return problem(NeotomaError(Code.UNAVAILABLE, "Busy.", retry_after=0))


@contextmanager
def serving():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.drain()
            server.shutdown()


class Worker:
    """Works whenever a real one would be woken, unless it is held."""

    def __init__(self):
        self.held = threading.Lock()
        self._woken, self._stopping = threading.Event(), False
        self._thread = threading.Thread(target=self._run)
        self._patch = pytest.MonkeyPatch()

    def __enter__(self):
        self._patch.setattr(broker, "wake", lambda *arguments, **options: self._woken.set())
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping = True
        self._woken.set()
        self._thread.join()
        self._patch.undo()

    def _run(self):
        while self._woken.wait():
            self._woken.clear()
            if self._stopping:
                return
            with self.held:
                work()
            connections.close_all()


@pytest.fixture(scope="session")
def listening(stack):
    with serving() as server:
        yield server


@pytest.fixture
def server(listening, database):
    """None of a test's requests is still being answered when its data is removed."""
    listening.reset()
    yield listening
    listening.drain()


@pytest.fixture
def worker(database):
    with Worker() as working:
        yield working
