"""Our own roles as supervised children."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from neotoma.embedded.supervisor import SUPERVISED, Child, Service


def role(
    name: str,
    *arguments: str,
    log: Path | None = None,
    environment: Mapping[str, str] | None = None,
    descriptors: Sequence[int] = (),
) -> Child:
    options = {"env": {**os.environ, **(environment or {}), SUPERVISED: "1"}, "pass_fds": descriptors}
    return Child(Service(name, [sys.executable, "-P", "-m", "neotoma", name, *arguments], log, options=options))
