"""From what a caller asks of a run to the full record of how it is done."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings

from interpretation.preferences import get_preferences
from interpretation.requests import checked_request, invalid
from ledger.events import digest_of
from observations.tenant_schemas import schema_of, schemas_of
from tenants.errors import Code
from tenants.scope import Actor, tenant_transaction

# Raise it with every change to a reader or an extractor that can change a result.
EXTRACTOR_VERSION = "1.0.0"

# These describe the file rather than the way of reading it, so they hold for its later runs too.
_INHERITED = ("entity_type", "locale", "account")


def settle_config(
    actor: Actor, requested: Mapping[str, Any] | None, earlier: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Every choice made and every version named. Refuses a request that no worker could carry out.

    `earlier` is the config of the source's last run. `extractor_type` stays `auto` until the file's format is known.
    """
    asked = {key: (earlier or {}).get(key) for key in _INHERITED} | checked_request(requested)
    extractor_type = asked.get("extractor_type") or "auto"
    with tenant_transaction(actor):
        preferences = get_preferences(actor=actor)
        if asked["entity_type"]:
            schema_of(actor.user_id, asked["entity_type"], unknown=Code.INVALID_REQUEST)
        model = None if extractor_type == "rule_based" else _model(asked, preferences.model_opt_out)
        return {
            "extractor_type": extractor_type if model else "rule_based",
            "requested_extractor_type": extractor_type,
            "entity_type": asked["entity_type"],
            "locale": asked["locale"] or preferences.locale,
            "account": asked["account"],
            "reuse": asked.get("reuse") is not False,
            "model": model,
            "model_version": None,
            "prompt_version": None,
            "temperature": None,
            **code_versions(actor.user_id),
        }


def check_config(actor: Actor, requested: Mapping[str, Any] | None) -> None:
    """Refuse a request for a run before anything is stored for it."""
    if requested:
        settle_config(actor, requested)


def code_versions(user_id: UUID) -> dict[str, str]:
    """The worker writes these again, since during an upgrade it may be newer than the process that made the run."""
    schema_version = max(schema.version for schema in schemas_of(user_id).values())
    return {"extractor_version": EXTRACTOR_VERSION, "schema_version": str(schema_version)}


def for_ledger(config: Mapping[str, Any]) -> dict[str, Any]:
    """An account number is the tenant's content."""
    return {**config, "account": config.get("account") and digest_of(config["account"])}


def where_documents_go() -> str:
    """For a banner or a log. Credentials in the URL are left out."""
    if not settings.MODELS:
        return "are read by rules, and sent nowhere"
    url = urlsplit(str(settings.MODEL_ENDPOINT["base_url"]))
    address = f"{url.scheme}://{url.netloc.rpartition('@')[2]}{url.path}"
    return f"are sent to {address} ({', '.join(settings.MODELS)}), unless a tenant opts out"


def _model(asked: Mapping[str, Any], opted_out: bool) -> str | None:
    named: str | None = asked.get("model")
    if not named and asked.get("extractor_type") != "llm":
        return settings.MODELS[0] if settings.MODELS and not opted_out else None
    key = "model" if named else "extractor_type"
    if not settings.MODELS:
        raise invalid(key, "asks for a model, and this server has none (NEOTOMA_MODELS). Leave it out")
    if opted_out:
        raise invalid(key, "asks for a model, and this tenant has opted out of models. Change that at /v1/settings")
    if named and named not in settings.MODELS:
        raise invalid(key, f"must be one of {', '.join(settings.MODELS)}")
    return named or settings.MODELS[0]
