"""Deciding whether a model reads the source, and putting its facts in place of those of the rules."""

from dataclasses import asdict, replace
from typing import Any

import orjson
from django.conf import settings

from interpretation.extractors.base import Options
from interpretation.formats import FORMATS
from interpretation.heartbeat import still_claimed
from interpretation.model.base import Document, Endpoint, PageImage
from interpretation.model.prompts import PROMPT_VERSION
from interpretation.preferences import get_preferences
from interpretation.sandbox import PLACES_FILE
from interpretation.sandbox.encoding import fact_as_json, fact_from_json, storable_json
from interpretation.sandbox.page_images import image_path
from interpretation.sandbox.places import Atlas
from interpretation.steps.journal import RunJournal
from interpretation.steps.keeping import Steps
from interpretation.steps.reading import ReadSource, sandbox, sandbox_job
from observations.tenant_schemas import schemas_of
from sources.models import Source
from tenants.errors import Code, NeotomaError

_EXTRACTORS = dict(FORMATS)
# More bytes than any tokenizer makes of one token, on average. A longer text is refused without being loaded.
MOST_BYTES_PER_TOKEN = 16


def consult_model(steps: Steps, source: Source, read: ReadSource) -> tuple[ReadSource, dict[str, Any]]:
    """The reading to keep, and what to change in the run's config to say how it was made."""
    config = steps.run.interpretation_config
    if read.text is None or not _wants_model(steps, _EXTRACTORS[read.format or ""]):
        return read, {"extractor_type": "rule_based", "model": None, "prompt_version": None}
    # Loaded only here: the SDK takes longer to import than a small file takes to read.
    from interpretation.model.extractor import extract

    images = config["model"] in settings.VISION_MODELS
    chosen = {"extractor_type": "llm", "prompt_version": PROMPT_VERSION, "page_images": images}
    with steps.recording():
        still_claimed(steps.run).update(interpretation_config=config | chosen)
        schemas = schemas_of(source.user_id)
    endpoint = _endpoint(config["model"], read.text.path.stat().st_size)
    text = read.text.path.read_bytes().decode()
    atlas = Atlas(text, orjson.loads((read.folder / PLACES_FILE).read_bytes()))
    pages = _page_images(steps, source, read, atlas) if images else []
    by_rules = list(map(fact_from_json, read.facts()))
    # A mail's headers and attachments are exact, and a model could only add what its body says.
    exact = [fact for fact in by_rules if fact.entity_type == "email"]
    to_compare = [fact for fact in by_rules if fact.entity_type != "email"]
    document = Document(text, source.file_name or "", atlas.place, pages, to_compare)
    wanted = config["entity_type"]
    options = Options(wanted, schemas[wanted].json_schema if wanted else None, config["locale"])
    found = extract(document, schemas, options, endpoint, RunJournal(steps, read.text.hash))

    facts = exact + [fact for fact in found.facts if not exact or fact.entity_type not in ("email", "document")]
    path = read.folder / "model-facts"
    path.write_bytes(b"".join(storable_json(fact_as_json(fact)) + b"\n" for fact in facts))
    warnings = read.warnings.without("ENTITY_TYPE_IGNORED")
    for notice in found.notices:
        warnings.add(asdict(notice))
    types = sorted({fact.entity_type for fact in facts})
    return replace(read, facts_path=path, entity_types=types, warnings=warnings), chosen | found.config


def _wants_model(steps: Steps, extractor: str) -> bool:
    config = steps.run.interpretation_config
    # An archive has no text of its own. Its members get runs with the same config.
    if not config["model"] or extractor == "archive":
        return False
    if config["requested_extractor_type"] == "llm":
        return True
    return extractor == "pages" and not get_preferences(actor=steps.actor).model_opt_out


def _endpoint(model: str, text_bytes: int) -> Endpoint:
    if model not in settings.MODELS:
        raise NeotomaError(
            Code.MODEL_MISCONFIGURED, f"The worker is not set up for the model {model} (NEOTOMA_MODELS)."
        )
    options: dict[str, Any] = settings.MODEL_ENDPOINT
    endpoint = Endpoint(model, **options)
    if text_bytes > endpoint.token_budget * MOST_BYTES_PER_TOKEN:
        raise NeotomaError(
            Code.LIMIT_EXCEEDED,
            f"The text is too long for the {endpoint.token_budget:,} tokens of NEOTOMA_MODEL_TOKEN_BUDGET. "
            "Split the file, or use the rules.",
        )
    return endpoint


def _page_images(steps: Steps, source: Source, read: ReadSource, atlas: Atlas) -> list[PageImage]:
    if pages := atlas.scanned_pages:
        sandbox(settings.RUN_MEMORY_BYTES).run(sandbox_job(source, read.folder) | {"pages": pages}, steps.check)
    return [PageImage(page, *atlas.span_of_page(page), image_path(read.folder, page).read_bytes) for page in pages]
