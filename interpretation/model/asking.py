"""Gets a usable reply for every window, from the journal where it can and else from the endpoint.

Each turn (a parameter dropped, a window split, another try) follows from the replies so far. A resumed run
therefore walks through the kept replies to where the last attempt stopped, and sends only from there on.
"""

import json
from base64 import b64encode
from collections import deque
from collections.abc import Iterator
from hashlib import sha256
from itertools import count
from typing import Any

from interpretation.model import prompts
from interpretation.model.base import Call, Document, Endpoint, Journal
from interpretation.model.claims import Claim
from interpretation.model.client import Client
from interpretation.model.faults import OUTPUT_LIMITS, Problem, Rejection, failure
from interpretation.model.offer import Offer
from interpretation.model.replies import Reply, read_reply, rejection_as_reply, reported_usage
from interpretation.model.windows import Window, manifest, plan_windows, split
from tenants.errors import Code, NeotomaError
from tenants.storable import clean_text

# How many unusable replies one attempt of a run pays for on one window. Any other problem ends it at once.
TRIES = {Problem.MALFORMED: 3, Problem.CUT_OFF: 2}
SMALLEST_OUTPUT_LIMIT = 500
# A window below this size that proves too long says little about the others, and many small calls are dear.
SMALLEST_TO_FORESEE = 2_000
# Rough, and on the low side, so that no run is refused that its budget would have covered.
BYTES_PER_TOKEN, TOKENS_PER_IMAGE = 4, 500


class Interview:
    """One run's calls about one document, whose text must have been through `clean_text`."""

    def __init__(
        self, document: Document, offer: Offer, locale: str | None, endpoint: Endpoint, journal: Journal, client: Client
    ) -> None:
        self._text = document.text
        self._text_hash = sha256(self._text.encode()).hexdigest()
        self._offer, self._endpoint, self._journal, self._client = offer, endpoint, journal, client
        self._system_prompt = clean_text(prompts.system_prompt(offer.catalogue, locale))
        self._waiting = deque(plan_windows(self._text, document.images, endpoint.chunk_characters))
        self._parameters = {"temperature": 0, "max_completion_tokens": endpoint.max_output_tokens}
        self._model_version: str | None = None
        self._too_long: dict[Problem, int] = {}

    @property
    def config(self) -> dict[str, Any]:
        """A temperature of None was not sent."""
        return {
            "model": self._endpoint.model,
            "model_version": self._model_version,
            "prompt_version": prompts.PROMPT_VERSION,
            "temperature": None,
            "chunk_characters": self._endpoint.chunk_characters,
            **self._parameters,
        }

    def answers(self) -> Iterator[tuple[Window, list[Claim]]]:
        """In the order of the text."""
        while self._waiting:
            window = self._waiting.popleft()
            if reply := self._settle(window):
                self._model_version = reply.model_version or self._model_version
                yield window, reply.claims

    def _settle(self, window: Window) -> Reply | None:
        """A usable reply, or None when the window's halves have taken its place."""
        # A cut-off reply is paid for in full, so what was too long once is not tried again.
        for earlier, size in self._too_long.items():
            if window.size >= max(size * 3 // 4, SMALLEST_TO_FORESEE) and self._split(window, f"earlier_{earlier}"):
                return None
        messages = self._messages(window)
        problem, paid_for, tries = None, 0, count(1)
        while True:
            reply, is_new = self._ask(window, messages, next(tries), problem)
            problem = reply.problem
            if problem is None:
                return reply
            if problem in (Problem.CUT_OFF, Problem.CONTEXT_OVERFLOW) and self._split(window, problem):
                self._too_long[problem] = window.size
                return None
            if self._adapt(reply):
                continue
            # What an earlier attempt got does not count, or the step would fail on it for ever.
            paid_for += is_new
            if is_new and paid_for >= TRIES.get(problem, 1):
                raise failure(problem)

    def _split(self, window: Window, reason: str) -> bool:
        halves = split(self._text, window, reason)
        self._waiting.extendleft(reversed(halves))
        return bool(halves)

    def _adapt(self, reply: Reply) -> bool:
        """Changes the parameters of this call and all later ones, if that may help."""
        if reply.problem is Problem.PARAMETER_REFUSED and reply.parameter in self._parameters:
            value = self._parameters.pop(reply.parameter)
            if reply.parameter == "max_completion_tokens":
                self._parameters["max_tokens"] = value
            return True
        # Some endpoints count the room for the reply as part of the context.
        if reply.problem in (Problem.OUTPUT_LIMIT_TOO_HIGH, Problem.CONTEXT_OVERFLOW):
            for name in OUTPUT_LIMITS:
                if self._parameters.get(name, 0) >= 2 * SMALLEST_OUTPUT_LIMIT:
                    self._parameters[name] //= 2
                    self._too_long.pop(Problem.CONTEXT_OVERFLOW, None)
                    return True
        return False

    def _ask(self, window: Window, messages: list[Any], number: int, after: Problem | None) -> tuple[Reply, bool]:
        """The reply, and whether it was sent for just now."""
        step_id = window.step_id if number == 1 else f"{window.step_id}:try{number}"
        output = {"name": "facts", "strict": True, "schema": self._offer.reply_schema}
        body = {
            "model": self._endpoint.model,
            "messages": messages,
            "response_format": {"type": "json_schema", "json_schema": output},
            **self._parameters,
        }
        request = json.dumps(body, ensure_ascii=False, separators=(",", ":")).encode()
        input_hash = sha256(request).hexdigest()
        if (kept := self._journal.recall(step_id, input_hash)) is not None:
            return read_reply(kept, self._offer), False

        self._check_budget(window)
        answer = self._client.send(body)
        if isinstance(answer, Rejection):
            raw, usage = rejection_as_reply(answer), (0, 0)
        else:
            raw, usage = answer, reported_usage(answer) or (self._estimate(window), len(answer) // BYTES_PER_TOKEN)
        context = manifest(window, self._text_hash) | {"retry_after": after, "prompt_version": prompts.PROMPT_VERSION}
        self._journal.keep(Call(step_id, input_hash, request, raw, context, *usage))
        return read_reply(raw, self._offer), True

    def _messages(self, window: Window) -> list[Any]:
        text = self._text[window.start : window.end]
        prompt = prompts.user_prompt(text, self._text[: window.opening], whole=len(text) == len(self._text))
        images = [
            {"type": "image_url", "image_url": {"url": f"data:image/jpeg;base64,{b64encode(image.load()).decode()}"}}
            for image in window.images
        ]
        content = [{"type": "text", "text": prompt}, *images] if images else prompt
        return [{"role": "system", "content": self._system_prompt}, {"role": "user", "content": content}]

    def _estimate(self, window: Window) -> int:
        size = len(self._system_prompt) + window.opening + window.size
        return size // BYTES_PER_TOKEN + len(window.images) * TOKENS_PER_IMAGE

    def _check_budget(self, window: Window) -> None:
        """Counts all that is still to be read, since a part of a document is worth nothing."""
        used, budget = self._journal.tokens_used(), self._endpoint.token_budget
        needed = sum(map(self._estimate, [window, *self._waiting]))
        if used + needed > budget:
            raise NeotomaError(
                Code.LIMIT_EXCEEDED,
                f"This run has used {used:,} tokens and needs about {needed:,} more, but NEOTOMA_MODEL_TOKEN_BUDGET "
                f"allows {budget:,}. Split the file, use the rules, or ask the operator to raise the budget.",
                limit="NEOTOMA_MODEL_TOKEN_BUDGET",
            )
