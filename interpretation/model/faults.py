"""What an endpoint's error means. Its own words go no further than this module, since they may hold a key or a URL."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from tenants.errors import Code, NeotomaError

logger = logging.getLogger(__name__)

EXHAUSTED = re.compile(
    r"insufficient_quota|billing_hard_limit|billing_not_active|(?:spend|usage)_limit_exceeded"
    r"|credit_balance_exhausted|credit balance is too low"
)
FILTERED = re.compile(r"content_filter|content_policy|invalid_prompt")
OVERFLOW = re.compile(
    r"context.(?:length|size|window)|string_above_max_length|(?:prompt|input) is too long|input token count"
)
TOO_HIGH = re.compile(r"too large|at most|less than|above.max|is limited")
NO_IMAGES = re.compile(r"image|vision|multimodal")
# Codes and the names of parameters, which are safe to log.
LABEL = re.compile(r"[a-z_.]{1,60}")
OUTPUT_LIMITS = ("max_completion_tokens", "max_tokens")


class Problem(StrEnum):
    """Why an answer could not be used."""

    PARAMETER_REFUSED = "parameter_refused"
    OUTPUT_LIMIT_TOO_HIGH = "output_limit_too_high"
    CONTEXT_OVERFLOW = "context_overflow"
    CUT_OFF = "cut_off"
    REFUSED = "refused"
    MALFORMED = "malformed"


@dataclass(frozen=True)
class Rejection:
    """An error that is about this very request, so that sending it again would not help."""

    problem: Problem
    parameter: str | None = None


def judge(status: int, body: object, request: Mapping[str, Any]) -> Rejection | None:
    """None for a fault that may pass. Raises for one that only the operator can mend."""
    labels, words = _read(body)
    logger.warning("The model's endpoint answered with status %d: %s", status, labels or "no code")
    if status == 402 or EXHAUSTED.search(words):
        raise NeotomaError(
            Code.MODEL_ACCOUNT_EXHAUSTED,
            "The account at the model's provider has no credit or quota left. Ask the operator to top it up.",
        )
    if FILTERED.search(labels):
        return Rejection(Problem.REFUSED)
    is_bad_request = status in (400, 416, 422)
    # An error about the limit on the reply may use either of its names, whichever was sent.
    if is_bad_request and any(name in words for name in OUTPUT_LIMITS) and TOO_HIGH.search(words):
        return Rejection(Problem.OUTPUT_LIMIT_TOO_HIGH)
    # A request that is larger than a whole minute's allowance gets a 429, however long it waits.
    if status == 413 or OVERFLOW.search(words) or (status == 429 and "request too large" in words):
        return Rejection(Problem.CONTEXT_OVERFLOW)
    for name in ("temperature", *OUTPUT_LIMITS):
        if is_bad_request and name in request and name in words:
            return Rejection(Problem.PARAMETER_REFUSED, name)
    if status in (408, 409, 429) or status >= 500:
        return None
    if status in (401, 403):
        raise misconfigured("did not accept the API key, or does not let it use this model")
    if isinstance(request["messages"][-1]["content"], list) and NO_IMAGES.search(words):
        raise misconfigured("did not take the page images, though NEOTOMA_VISION_MODELS names this model")
    if status == 404 or "model_not_found" in labels:
        raise misconfigured("does not know this model, or has no Chat Completions at its address")
    if status < 400:
        raise misconfigured("answered with a redirect, which is never followed")
    raise misconfigured(f"rejected the request with status {status}. It must take strict JSON Schema output")


def _read(body: object) -> tuple[str, str]:
    """An error's codes, and all that it says. An echo of the request is left out, or a document could pose as it."""
    match body:
        case [{"error": inner}, *_] | {"detail": [inner, *_] | inner}:
            return _read(inner)
        case Mapping():
            names = (str(body.get(key) or "") for key in ("code", "type", "param"))
            said = (str(body.get(key) or "") for key in ("code", "type", "param", "message", "loc", "msg"))
            return " ".join(filter(LABEL.fullmatch, names)), " ".join(said).lower()
    return "", str(body).lower()


def misconfigured(what: str) -> NeotomaError:
    return NeotomaError(
        Code.MODEL_MISCONFIGURED, f"The model's endpoint {what}. Ask the operator to check the model settings."
    )


def failure(problem: Problem) -> NeotomaError:
    """The end of a step on which nothing is left to try."""
    if problem is Problem.REFUSED:
        detail = "The model, or its provider's content filter, refused this document. Reinterpret it with the rules."
        return NeotomaError(Code.MODEL_REFUSED, detail)
    if problem is Problem.CONTEXT_OVERFLOW:
        return misconfigured("has too small a context for the instructions and even a few lines of the document")
    if problem in (Problem.PARAMETER_REFUSED, Problem.OUTPUT_LIMIT_TOO_HIGH):
        return misconfigured("refused every form of the request's parameters")
    what = "not in the format asked for"
    if problem is Problem.CUT_OFF:
        what = "cut off (NEOTOMA_MODEL_MAX_OUTPUT_TOKENS), even for a few lines of text"
    detail = f"The model's replies were {what}. Try again, or reinterpret with another model or with the rules."
    return NeotomaError(Code.MODEL_BAD_REPLY, detail)
