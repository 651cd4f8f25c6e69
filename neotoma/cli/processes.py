"""The commands that keep running."""

import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Ingest some samples into a demo tenant.")] = False,
) -> None:
    """Run everything: database, broker, web server, worker and scheduler."""
    from neotoma.embedded import serving

    def on_ready(url: str) -> None:
        from neotoma.cli.welcome import welcome

        welcome(url, demo=demo)

    serving.serve(host, port, on_ready)


def mcp() -> None:
    """Serve the MCP tools over standard input and output, for an agent's client to start.

    It works on the local data, or on the server that NEOTOMA_URL and NEOTOMA_TOKEN name.
    """
    from neotoma.mcp.stdio import serve_stdio

    serve_stdio()


def web(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the web server alone."""
    _become("web")
    from neotoma.embedded.serving import listen
    from neotoma.runtime import running

    with running():
        from neotoma.roles import request_counts, serve_web

        with request_counts(Path(tempfile.mkdtemp(prefix="neotoma-metrics-"))):
            serve_web(listen(host, port).detach())


def worker(
    queues: Annotated[str, typer.Option(help="The queues to serve, separated by commas.")] = "uploads,interactive,bulk",
    processes: Annotated[int | None, typer.Option(min=1, help="How many runs of one tenant at once.")] = None,
) -> None:
    """Run a worker alone."""
    _become("worker")
    from neotoma.celery import QUEUES
    from neotoma.runtime import running

    if unknown := set(queues.split(",")) - set(QUEUES):
        raise typer.BadParameter(f"There is no queue {unknown.pop()!r}. Choose from {', '.join(QUEUES)}.")
    with running():
        from neotoma.roles import work

        raise typer.Exit(work(queues.split(","), processes))


def scheduler() -> None:
    """Run the scheduler alone. It finds stale runs, lost wake-ups and due retries."""
    _become("scheduler")
    from neotoma.runtime import running

    with running():
        from neotoma.roles import schedule

        schedule()


def _become(role: str) -> None:
    from neotoma.embedded.supervisor import die_with_supervisor

    os.environ["NEOTOMA_ROLE"] = role
    die_with_supervisor()
