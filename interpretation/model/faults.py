"""What an endpoint's error means. Its own words go no further than this module, since they may hold a key or a URL."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum

from tenants.errors import Code, NeotomaError

EXHAUSTED = re.compile(
    r"insufficient_quota|billing_hard_limit|billing_not_active|credit.balance|(?:spend|usage)_limit_exceeded"
)
FILTERED = re.compile(r"content_filter|content_policy|invalid_prompt")
OVERFLOW = re.compile(r"context.(?:length|size|window)|string_above_max_length|(?:prompt|input) is too long")
TOO_HIGH = re.compile(r"too large|at most|less than|above_max")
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


def judge(status: int, body: object, parameters: Collection[str]) -> Rejection | None:
    """None for a fault that may pass. Raises for one that only the operator can mend."""
    error = body if isinstance(body, Mapping) else {}
    labels = f"{error.get('code')} {error.get('type')}".lower()
    words = f"{labels} {error.get('param')} {error.get('message') or body}".lower()
    if status == 402 or EXHAUSTED.search(words):
        raise NeotomaError(
            Code.MODEL_ACCOUNT_EXHAUSTED,
            "The account at the model's provider has no credit or quota left. Ask the operator to top it up.",
        )
    if FILTERED.search(labels):
        return Rejection(Problem.REFUSED)
    named = next((name for name in parameters if name in words), None) if status in (400, 422) else None
    if named in OUTPUT_LIMITS and TOO_HIGH.search(words):
        return Rejection(Problem.OUTPUT_LIMIT_TOO_HIGH)
    # A request that is larger than a whole minute's allowance gets a 429, however long it waits.
    if status == 413 or OVERFLOW.search(words) or (status == 429 and "request too large" in words):
        return Rejection(Problem.CONTEXT_OVERFLOW)
    if named:
        return Rejection(Problem.PARAMETER_REFUSED, named)
    if status in (408, 409, 429) or status >= 500:
        return None
    if status in (401, 403):
        raise misconfigured("did not accept the API key, or does not let it use this model")
    if status == 404 or "model_not_found" in labels:
        raise misconfigured("does not know this model, or has no Chat Completions at its address")
    raise misconfigured(f"rejected the request with status {status}. It must take strict JSON Schema output")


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
    what = "cut off, even for a few lines of text" if problem is Problem.CUT_OFF else "not in the format asked for"
    detail = f"The model's replies were {what}. Try again, or reinterpret with another model or with the rules."
    return NeotomaError(Code.MODEL_BAD_REPLY, detail)
