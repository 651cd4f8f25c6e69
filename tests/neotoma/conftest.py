from tests.support.commands import cli
from tests.support.mailbox import mailbox
from tests.support.serving import listening, server, worker

__all__ = ["cli", "listening", "mailbox", "server", "worker"]
