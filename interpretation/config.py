"""From what a caller asks of a run to the full record of how it is done."""

import re
from collections.abc import Mapping
from typing import Any

from babel import Locale, UnknownLocaleError

from observations.schemas.registry import builtin_schemas, get_schema
from tenants.errors import Code, NeotomaError

# Raise it with every change to a reader or an extractor that can change a result.
EXTRACTOR_VERSION = "1.0.0"

_KEYS = ("extractor_type", "model", "entity_type", "locale")


def resolve_config(requested: Mapping[str, Any] | None) -> dict[str, Any]:
    """Every choice made and every version named. Refuses a request that no worker could carry out."""
    asked = {key: value for key, value in (requested or {}).items() if value is not None}
    for key, value in asked.items():
        if key not in _KEYS:
            raise _invalid(f"{key:.80}", f"is not an option. Choose from {', '.join(_KEYS)}")
        if not isinstance(value, str):
            raise _invalid(key, "must be a string")
    if asked.get("extractor_type", "auto") not in ("auto", "rule_based", "llm"):
        raise _invalid("extractor_type", "must be auto, rule_based or llm")
    if asked.get("extractor_type") == "llm" or "model" in asked:
        key = "model" if "model" in asked else "extractor_type"
        raise _invalid(key, "asks for a model, and this server reads by rules only. Leave it out")
    if "entity_type" in asked:
        get_schema(asked["entity_type"], unknown=Code.INVALID_REQUEST)
    return {
        "extractor_type": "rule_based",
        "entity_type": asked.get("entity_type"),
        "locale": _locale(asked["locale"]) if "locale" in asked else None,
        "model": None,
        "model_version": None,
        "prompt_version": None,
        "temperature": None,
        **code_versions(),
    }


def code_versions() -> dict[str, str]:
    """The worker writes these again, since during an upgrade it may be newer than the process that made the run."""
    schema_version = max(schema.version for schema in builtin_schemas().values())
    return {"extractor_version": EXTRACTOR_VERSION, "schema_version": str(schema_version)}


def _locale(name: str) -> str:
    try:
        # Babel would keep anything at all after an @.
        if not re.fullmatch(r"[A-Za-z0-9_.-]{2,35}", name):
            raise ValueError(name)
        return str(Locale.parse(name.replace("-", "_")))
    except (ValueError, UnknownLocaleError):
        raise _invalid("locale", "is not a known locale. Use a name such as de, en_GB or fr-CH") from None


def _invalid(key: str, reason: str) -> NeotomaError:
    field = f"interpretation_config.{key}"
    return NeotomaError(Code.INVALID_REQUEST, f"`{field}` {reason}.", field=field)
