"""Chain heads kept outside the installation. The file is a stored format.

{"version": 1, "saved_at": TIME, "heads": {USER_ID: "SEQUENCE:HASH"}}
"""

import json
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from tempfile import NamedTemporaryFile
from uuid import UUID

from neotoma.auditing.of_ledger import ChainHead
from sources import files
from tenants.errors import Code, NeotomaError

VERSION = 1


def parse_head(text: str) -> ChainHead:
    match = re.fullmatch(r"([1-9][0-9]{0,17}):([0-9a-f]{64})", text.strip().lower())
    if match is None:
        raise ValueError("A head is a sequence number, a colon and 64 hex digits, as `neotoma verify` prints it.")
    return ChainHead(int(match[1]), match[2])


def read_heads(path: Path) -> dict[UUID, ChainHead]:
    try:
        saved = json.loads(path.read_bytes())
        if saved["version"] != VERSION:
            raise NeotomaError(Code.INVALID_REQUEST, f"{path} was written by a later version. Upgrade to read it.")
        return {UUID(user_id): parse_head(head) for user_id, head in saved["heads"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise NeotomaError(Code.INVALID_REQUEST, f"{path} is not a file that `--save-heads` wrote.") from None


def write_heads(path: Path, heads: Mapping[UUID, ChainHead]) -> None:
    """Whole or not at all, since it may replace the only copy of the earlier heads."""
    saved = {
        "version": VERSION,
        "saved_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "heads": {str(user_id): str(head) for user_id, head in sorted(heads.items())},
    }
    with NamedTemporaryFile("w", dir=path.parent, suffix=".part") as staged:
        staged.write(json.dumps(saved, indent=2) + "\n")
        staged.flush()
        files.place(Path(staged.name), path)
