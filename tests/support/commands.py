"""The command line, run in the tests' own process."""

import io
import json
import os
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from types import SimpleNamespace
from unittest import mock

import pytest
import typer.main

from neotoma.cli import main

# Building the tree of commands takes longer than most of them do.
_get_command = cache(typer.main.get_command)


class Commands:
    def __call__(self, *arguments, status=0):
        """Returns what it printed, as `out` and `err`."""
        out, err = (io.TextIOWrapper(io.BytesIO(), write_through=True) for _ in range(2))
        ended = 0
        with (
            redirect_stdout(out),
            redirect_stderr(err),
            mock.patch.object(sys, "argv", ["neotoma", *map(str, arguments)]),
            mock.patch.object(signal, "signal"),
            mock.patch.object(os, "umask"),
            mock.patch.object(typer.main, "get_command", _get_command),
        ):
            try:
                main.run()
            except SystemExit as exit:
                ended = exit.code or 0
        raw, complaint = out.buffer.getvalue(), err.buffer.getvalue().decode()
        if isinstance(ended, str):
            ended, complaint = 1, complaint + ended
        done = SimpleNamespace(raw=raw, out=raw.decode(errors="replace"), err=complaint)
        assert ended == status, done.out + done.err
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).out)


@pytest.fixture
def cli(owner, server, worker, monkeypatch):
    """Acts as `owner`, over HTTP."""
    monkeypatch.setenv("NEOTOMA_URL", server.url)
    monkeypatch.setenv("NEOTOMA_TOKEN", owner.token)
    return Commands()
