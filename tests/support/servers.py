"""Real servers for the tests, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice
from pathlib import Path

import httpx
import psutil
import yaml

from sources.storage.s3 import S3Store
from tests.support.environment import ROOT

PROJECT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((PROJECT / "docker-compose.yml").read_text())["services"]

_claims = []


def new_folder():
    folder = Path(tempfile.mkdtemp(dir=ROOT))
    folder.chmod(0o711)
    return folder


def free_ports(count):
    """For a server that binds them later. They lie below those that the system hands out to any socket meanwhile."""
    return list(islice(filter(_claim, range(21_000, 32_000)), count))


def _claim(port):
    """The UDP port of the same number stays bound, which keeps the other test processes off it."""
    claim = socket.socket(type=socket.SOCK_DGRAM)
    try:
        claim.bind(("127.0.0.1", port))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
    except OSError:
        claim.close()
        return False
    _claims.append(claim)
    return True


def eventually(condition, seconds=120):
    """The first true result. The limit only ends a test that would otherwise hang."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.TransportError, ConnectionError):
            if result := condition():
                return result
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.05)


def signal_each(processes, number):
    """Of psutil's processes, some of which may have ended by now."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Process:
    """A process with all that it starts, and its output in a file."""

    def __init__(self, command, **options):
        self.command, self.options = [str(word) for word in command], options
        self.log = new_folder() / "log"
        self.popen = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self.options
            )
        return self

    def output(self):
        return self.log.read_text(errors="replace")

    def signal(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def kill(self):
        if self.popen is not None and self.popen.returncode is None:
            self.signal(signal.SIGKILL)
            self.popen.wait()

    @contextmanager
    def down(self):
        self.kill()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        """It still accepts connections, and never answers."""
        self.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.signal(signal.SIGCONT)


class SeaweedFS(Process):
    """Started with the compose file's command, on ports of its own."""

    BUCKET, ACCESS_KEY, SECRET_KEY = "neotoma", "test-access-key", "test-secret-key"

    def __init__(self):
        folder = new_folder()
        names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
        ports = dict(zip(names, free_ports(len(names)), strict=True))
        flags = {"dir": folder, "s3.ip.bind": "127.0.0.1", "master.volumeSizeLimitMB": 64, "volume.max": 100, **ports}
        flags |= {"filer.localSocket": folder / "filer.sock", "s3.localSocket": folder / "s3.sock"}
        command = [Path(sys.executable).with_name("weed"), *COMPOSE["seaweedfs"]["command"]]
        credentials = {"AWS_ACCESS_KEY_ID": self.ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": self.SECRET_KEY}
        command += [f"-{name}={value}" for name, value in flags.items()]
        # With a key of its own it can encrypt objects.
        super().__init__(command, env=credentials | {"WEED_S3_SSE_KEY": "test-encryption-key"}, cwd=folder)
        self.url = f"http://127.0.0.1:{ports['s3.port']}"

    def start(self):
        super().start()
        store = self.store(timeout=5)

        def takes_objects():
            with suppress(OSError):
                store.create()
                store.put_file("ready", Path(__file__))
                return True

        eventually(takes_objects)
        return self

    def storage_settings(self, **options):
        defaults = {"bucket_name": self.BUCKET, "endpoint_url": self.url, "region_name": "us-east-1"}
        credentials = {"access_key": self.ACCESS_KEY, "secret_key": self.SECRET_KEY}
        return {"BACKEND": "sources.storage.s3.S3Store", "OPTIONS": defaults | credentials | options}

    def variables(self):
        """What points an installation at this server."""
        credentials = {"AWS_ACCESS_KEY_ID": self.ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": self.SECRET_KEY}
        return {"NEOTOMA_S3_BUCKET": self.BUCKET, "AWS_ENDPOINT_URL": self.url, **credentials}

    def store(self, **options):
        return S3Store(**self.storage_settings(**options)["OPTIONS"])


class Exchange(BaseHTTPRequestHandler):
    def body(self):
        if self.headers.get("Expect") == "100-continue":
            self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def answer(self, status=200, body=b"", **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def http_server(handle, tls=None):
    """Yields the port of a server that passes each request, as an `Exchange`, to `handle`."""

    def serve(exchange):
        with suppress(ConnectionError):
            handle(exchange)

    methods = {f"do_{method}": serve for method in ("GET", "HEAD", "POST", "PUT", "DELETE")}
    with ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (Exchange,), methods)) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
