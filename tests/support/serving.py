"""The application on a loopback port, and a worker, both as threads of the tests' own process."""

import threading
from contextlib import contextmanager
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
        self.reset()

    def reset(self):
        self.requests, self.trouble = [], lambda line, carry_out: None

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
        while self._woken.wait() and not self._stopping:
            self._woken.clear()
            with self.held:
                work()
            connections.close_all()


@pytest.fixture(scope="session")
def listening(stack):
    with serving() as server:
        yield server


@pytest.fixture
def server(listening, database):
    listening.reset()
    return listening


@pytest.fixture
def worker(database):
    with Worker() as working:
        yield working
