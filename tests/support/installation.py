"""Whole installations, run as a user would run them: real commands, real processes."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.api import Api
from tests.support.servers import PROJECT, Process, eventually, new_folder, signal_each

NEOTOMA = Path(sys.executable).with_name("neotoma")


class Installation:
    """A data folder and an environment of its own."""

    def __init__(self, **variables):
        self.data = Path(variables.setdefault("NEOTOMA_DATA_DIR", str(new_folder() / "data")))
        ours = ("NEOTOMA_", "DJANGO_", "DATABASE_URL", "REDIS_URL")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        self.env |= {"NEOTOMA_WEB_PROCESSES": "1", "NEOTOMA_WORKER_PROCESSES": "1", **variables}

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        signal_each(self.processes(), signal.SIGKILL)

    def run(self, *arguments, status=0, program=(NEOTOMA,), **variables):
        done = subprocess.run(
            [*program, *arguments], env=self.env | variables, capture_output=True, text=True, timeout=240, input=""
        )
        assert status in (None, done.returncode), done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def manage(self, *arguments, **options):
        return self.run(*arguments, program=(sys.executable, PROJECT / "manage.py"), **options)

    def new_tenant(self, email, url, *flags):
        return Api(json.loads(self.run("tenant", "create", email, "--json", *flags).stdout)["token"], url)

    def serve(self, *flags, port=0):
        """Returns once it has said that it is ready."""
        server = Process([NEOTOMA, "serve", "--port", port, *flags], env=self.env).start()
        eventually(lambda: "Ctrl-C" in server.output() or server.popen.poll() is not None)
        ready = re.search(r"ready at (\S+)", server.output())
        assert ready, server.output()
        server.url = ready[1]
        eventually(lambda: not self.processes("neotoma welcome"))
        return server

    def processes(self, *words):
        """The live processes that belong to this data folder, and whose command line has these words. Oldest first."""
        lines, parents, ours = {}, {}, set()
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                parents[process], variables, folder = process.ppid(), process.environ(), process.cwd()
                lines[process] = " ".join(process.cmdline())
                if variables.get("NEOTOMA_DATA_DIR") == str(self.data) or folder.startswith(f"{self.data}/"):
                    ours.add(process.pid)
        # A sandbox has neither mark, and is known by its parent.
        found = [each for each in lines if {each.pid, parents[each]} & ours and all(w in lines[each] for w in words)]
        return sorted(found, key=lambda process: (process.create_time(), process.pid))
