#!/usr/bin/env python
"""Django's command line, with the embedded servers running for the commands that need them."""

import os
import sys
from contextlib import nullcontext

from django.core.management import execute_from_command_line

from neotoma.embedded.postgres import installed_binaries
from neotoma.runtime import running
from tenants.errors import NeotomaError

WITHOUT_DATABASE = {"help", "version", "check", "diffsettings", "collectstatic", "findstatic", "spectacular", "test"}
AS_OWNER = {"migrate", "makemigrations", "showmigrations", "sqlmigrate", "squashmigrations", "dbshell"}


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    offline = command in WITHOUT_DATABASE or command.startswith("-") or "--help" in sys.argv
    if command in AS_OWNER:
        os.environ["NEOTOMA_ROLE"] = "schema"
    try:
        if command == "dbshell":
            os.environ["PATH"] += f"{os.pathsep}{installed_binaries()}"
        with nullcontext() if offline else running(check_database=command not in AS_OWNER):
            execute_from_command_line(sys.argv)
    except NeotomaError as error:
        sys.exit(error.detail)


if __name__ == "__main__":
    main()
