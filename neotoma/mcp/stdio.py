"""MCP over standard input and output, for a client that starts `neotoma mcp` itself."""

import asyncio
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from mcp import stdio_server

from neotoma.client.operations import Client
from neotoma.library import connect
from neotoma.mcp.server import build_server
from tenants.errors import Code, NeotomaError

# Locally each keeps a database connection.
CALLS_AT_ONCE = 8
# An agent can do something else meanwhile, so it is told of a busy server sooner than a person is.
PATIENCE_SECONDS = 10


def serve_stdio() -> None:
    """Returns when standard input ends. The handshake does not wait for the database to start; the first tool does.

    The protocol has a thread of its own, because nothing can interrupt its reading, and a signal must still end us.
    """
    connected: Future[Client] = Future()
    ended: Future[None] = Future()
    threads = ThreadPoolExecutor(CALLS_AT_ONCE)

    async def serve() -> None:
        offload = partial(asyncio.get_running_loop().run_in_executor, threads)
        server = build_server(connected.result, offload, shares_files=True)
        async with stdio_server() as (incoming, outgoing):
            await server.run(incoming, outgoing, server.create_initialization_options())

    def run() -> None:
        try:
            ended.set_result(asyncio.run(serve()))
        except Exception as error:
            ended.set_exception(error)

    threading.Thread(target=run, name="mcp", daemon=True).start()
    try:
        with connect(patience=PATIENCE_SECONDS) as client, threads:
            connected.set_result(client)
            try:
                ended.result()
            finally:
                client.interrupt()
    finally:
        if not connected.done():
            connected.set_exception(NeotomaError(Code.UNAVAILABLE, "Neotoma did not start. Run `neotoma doctor`."))
