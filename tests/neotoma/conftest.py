from tests.support.commands import cli
from tests.support.serving import listening, server, worker

__all__ = ["cli", "listening", "server", "worker"]
