"""The key that Django signs with, made on first start."""

import os
import secrets
from contextlib import suppress
from tempfile import NamedTemporaryFile

from neotoma.embedded.layout import Layout


def secret_key(layout: Layout) -> str:
    """Only its owner can read the file. Of processes that start together, one writes it and all use that."""
    layout.prepare()
    path = layout.root / "secret_key"
    if not path.exists():
        with NamedTemporaryFile("w", dir=layout.root) as staged, suppress(FileExistsError):
            staged.write(secrets.token_urlsafe(48))
            staged.flush()
            os.fsync(staged.fileno())
            os.link(staged.name, path)
    return path.read_text().strip()
