"""What a caller may ask of a run."""

import re
from collections.abc import Mapping
from typing import Any

from babel import Locale, UnknownLocaleError

from tenants.errors import Code, NeotomaError
from tenants.storable import clean_text

EXTRACTOR_TYPES = ("auto", "rule_based", "llm")
MAX_TEXT = 200

_KINDS = {"extractor_type": str, "model": str, "entity_type": str, "locale": str, "account": str, "reuse": bool}


def checked_request(requested: Mapping[str, Any] | None) -> dict[str, Any]:
    """The request in its normal form, as far as it can be judged without knowing the tenant. A null is kept."""
    asked = dict(requested or {})
    for key, value in asked.items():
        if key not in _KINDS:
            raise invalid(f"{key:.80}", f"is not an option. Choose from {', '.join(_KINDS)}")
        if value is not None and not isinstance(value, _KINDS[key]):
            raise invalid(key, "must be true or false" if _KINDS[key] is bool else "must be a string")
        if isinstance(value, str) and (not value.strip() or len(value) > MAX_TEXT or clean_text(value) != value):
            raise invalid(key, f"must be plain text of 1 to {MAX_TEXT} characters")
    if asked.get("extractor_type") not in (None, *EXTRACTOR_TYPES):
        raise invalid("extractor_type", "must be auto, rule_based or llm")
    if asked.get("extractor_type") == "rule_based" and asked.get("model"):
        raise invalid("model", "makes no sense with the extractor type rule_based. Leave one of them out")
    if asked.get("locale"):
        asked["locale"] = checked_locale(asked["locale"], "interpretation_config.locale")
    return asked


def checked_locale(name: str, field: str) -> str:
    try:
        # Babel would keep anything at all after an @.
        if not re.fullmatch(r"[A-Za-z0-9_.-]{2,35}", name):
            raise ValueError(name)
        return str(Locale.parse(name.replace("-", "_")))
    except (ValueError, UnknownLocaleError):
        detail = f"`{field}` is not a known locale. Use a name such as de, en_GB or fr-CH."
        raise NeotomaError(Code.INVALID_REQUEST, detail, field=field) from None


def invalid(key: str, reason: str) -> NeotomaError:
    field = f"interpretation_config.{key}"
    return NeotomaError(Code.INVALID_REQUEST, f"`{field}` {reason}.", field=field)
