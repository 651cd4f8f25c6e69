"""A mail server on loopback that keeps what it is sent."""

import email
import email.policy
import socketserver
import threading

import pytest


class Mailbox(socketserver.TCPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Conversation)
        self._messages = []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def received(self):
        """Everything so far, once the mail that is on its way has arrived."""
        for thread in threading.enumerate():
            if thread.name == "mail":
                thread.join()
        return self._messages


class _Conversation(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server._messages.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@pytest.fixture
def mailbox(settings):
    with Mailbox() as server:
        settings.SENDS_MAIL, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        yield server
        server.shutdown()
