"""Reads an endpoint's reply, trusting nothing in it: not every endpoint keeps to the schema that it was sent."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from interpretation.model.claims import Cited, Claim, Node
from interpretation.model.faults import Problem, Rejection
from interpretation.model.offer import Offer
from interpretation.model.shapes import Shape
from observations.schemas.formats import FORMATS
from tenants.storable import clean_text

MAX_NESTING = 30
MAX_NAME, MAX_VERSION = 100, 255
CODE_FENCE = re.compile(r"\A```(?:json)?|```\Z")
NUMBERS = {"integer": re.compile(r"-?[0-9]{1,18}"), "number": re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")}


@dataclass(frozen=True)
class Reply:
    """Usable if it has no `problem`."""

    problem: Problem | None = None
    parameter: str | None = None
    claims: list[Claim] = field(default_factory=list)
    model_version: str | None = None


def rejection_as_reply(rejection: Rejection) -> bytes:
    """What is kept of an error, so that a resumed run takes the same turn without asking again."""
    return json.dumps({"rejected": rejection.problem, "parameter": rejection.parameter}).encode()


def reported_usage(raw: bytes) -> tuple[int, int] | None:
    with suppress(ValueError):
        match _load(raw):
            case {"usage": {"prompt_tokens": int(taken), "completion_tokens": int(given)}}:
                return (taken, given) if 0 < taken < 2**30 and 0 <= given < 2**30 else None
    return None


def read_reply(raw: bytes, offer: Offer) -> Reply:
    try:
        return _reply(_load(raw), offer)
    except ValueError:
        return Reply(Problem.MALFORMED)


def _reply(body: Any, offer: Offer) -> Reply:
    match body:
        case {"rejected": str(problem), "parameter": str() | None as parameter}:
            return Reply(Problem(problem), parameter)
        case {"choices": [{"finish_reason": "content_filter"}, *_]}:
            return Reply(Problem.REFUSED)
        case {"choices": [{"message": {"refusal": str(refusal)}}, *_]} if refusal:
            return Reply(Problem.REFUSED)
        case {"choices": [{"finish_reason": "length"}, *_]}:
            return Reply(Problem.CUT_OFF)
        case {"choices": [{"message": {"content": str(content)}}, *_]}:
            # A bare number stays as it was written, since a float would lose an amount's digits.
            match _load(CODE_FENCE.sub("", content.strip()), parse_float=str, parse_int=str):
                case {"facts": list(facts)}:
                    claims = [_claim(fact, offer) for fact in facts]
                    version = body["model"][:MAX_VERSION] if isinstance(body.get("model"), str) else None
                    return Reply(claims=[each for each in claims if each.fields or each.other], model_version=version)
    raise ValueError("not a reply")


def _claim(fact: Any, offer: Offer) -> Claim:
    entity_type = fact.get("entity_type", fact.get("listed_type")) if isinstance(fact, dict) else None
    if not isinstance(entity_type, str) or entity_type not in offer.shapes or not {"fields", "other"} & set(fact):
        raise ValueError("not a fact of an offered type")
    fields, other = fact.get("fields") or {}, fact.get("other") or []
    if not isinstance(fields, dict) or not isinstance(other, list) or not all(isinstance(o, dict) for o in other):
        raise ValueError("not a fact's values")
    shapes, claim = offer.shapes[entity_type].parts, Claim(offer.schemas[entity_type], {})
    for name, given in [*fields.items(), *((str(each.get("name") or "unnamed"), each) for each in other)]:
        if name in shapes and name not in claim.fields:
            if node := _node(given, shapes[name]):
                claim.fields[name] = node
        elif (cited := _cited(given, Shape("text"))) and not _repeats(cited, claim, name):
            claim.other[free_name(name[:MAX_NAME], claim.other)] = cited
    return claim


def _repeats(cited: Cited, claim: Claim, name: str) -> bool:
    known = (claim.fields.get(name), claim.other.get(name))
    return any(isinstance(each, Cited) and str(each.value) == cited.value for each in known)


def free_name(name: str, taken: dict[str, Any]) -> str:
    candidates = (name if number == 1 else f"{name}_{number}" for number in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


def _node(given: Any, shape: Shape) -> Node | None:
    if shape.item and isinstance(given, list):
        return [node for item in given if (node := _node(item, shape.item))]
    if shape.parts and isinstance(given, dict) and not _is_cited(given):
        # A part that the shape lacks is kept as an invalid one, and so ends among the unknown fields.
        parts = {name: _node(part, shape.parts.get(name, Shape("unknown"))) for name, part in given.items()}
        return {name: part for name, part in parts.items() if part}
    return _cited(given, Shape("json") if shape.item or shape.parts else shape)


def _is_cited(given: Any) -> bool:
    return isinstance(given, dict) and "value" in given and isinstance(given.get("quote"), str)


def _cited(given: Any, shape: Shape) -> Cited | None:
    written = given["value"] if isinstance(given, dict) and "value" in given else given
    text = written.strip() if isinstance(written, str) else json.dumps(written, ensure_ascii=False)
    if not text or text in ("null", "[]", "{}"):
        return None
    quote = given["quote"] if _is_cited(given) else ""
    try:
        return Cited(shape.kind, _typed(text, shape), quote, choices=shape.choices)
    except ValueError:
        return Cited(shape.kind, text, quote, valid=False)


def _typed(text: str, shape: Shape) -> Any:
    kind = shape.kind
    if kind == "text" or (kind in FORMATS and FORMATS[kind].check(text)):
        return text
    if kind in NUMBERS and NUMBERS[kind].fullmatch(text):
        return float(text) if "." in text else int(text)
    if kind == "boolean" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if kind == "json":
        with suppress(ValueError):
            value = _load(text)
            json.dumps(value, allow_nan=False)
            return text if value is None else value
        return text
    spelled = {each if isinstance(each, str) else json.dumps(each, ensure_ascii=False): each for each in shape.choices}
    if matches := [name for name in spelled if name.casefold() == text.casefold()]:
        return spelled[text if text in matches else matches[0]]
    raise ValueError("not in the form of its kind")


def _load(source: str | bytes, **options: Any) -> Any:
    text = source.decode(errors="replace") if isinstance(source, bytes) else source
    try:
        return _cleaned(json.loads(text, strict=False, **options), MAX_NESTING)
    except RecursionError:
        raise ValueError("nested too deeply") from None


def _cleaned(value: Any, depth: int) -> Any:
    if depth < 0:
        raise ValueError("nested too deeply")
    if isinstance(value, list):
        return [_cleaned(item, depth - 1) for item in value]
    if isinstance(value, dict):
        return {clean_text(name): _cleaned(item, depth - 1) for name, item in value.items()}
    if isinstance(value, int) and abs(value) >= 2**63:
        return str(value)
    return clean_text(value) if isinstance(value, str) else value
