"""A program that checks metadata against a tenant's JSON Schema, and can be killed.

A few lines of `$ref` can take for ever or overflow the stack, in native code that no thread could interrupt.
It reads `{schema, instance?}` from its input, and writes `{fault}` about the schema or `{violations}`.
"""

import json
import resource
import sys
from contextlib import suppress
from itertools import islice
from typing import Any

import jsonschema_rs

CPU_SECONDS = 2
MEMORY_BYTES = 1024**3
MAX_VIOLATIONS = 20


def judge(asked: dict[str, Any]) -> dict[str, Any]:
    try:
        validator = jsonschema_rs.validator_for(asked["schema"], validate_formats=True, offline=True)
    except (ValueError, jsonschema_rs.ReferencingError) as error:
        return {"fault": _short(getattr(error, "message", str(error)))}
    errors = islice(validator.iter_errors(asked["instance"]), MAX_VIOLATIONS) if "instance" in asked else ()
    return {"violations": [[[str(step) for step in error.instance_path], _short(error.message)] for error in errors]}


def _short(message: str) -> str:
    """A message opens with the value, which may be huge, and ends with the reason."""
    return message if len(message) <= 300 else "…" + message[-300:]


if __name__ == "__main__":
    limits = {resource.RLIMIT_CPU: CPU_SECONDS, resource.RLIMIT_AS: MEMORY_BYTES, resource.RLIMIT_CORE: 0}
    for kind, most in limits.items():
        # Not every system has each of them.
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (most, most))
    json.dump(judge(json.load(sys.stdin.buffer)), sys.stdout)
