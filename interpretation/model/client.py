"""Sends one request through the openai SDK, and waits out the faults that pass."""

import ipaddress
import json
import random
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import httpx2
import openai

from interpretation.model.base import Endpoint
from interpretation.model.faults import Rejection, judge, misconfigured
from tenants.errors import Code, NeotomaError

FIRST_WAIT, LONGEST_BACKOFF, LONGEST_WAIT = 0.5, 30.0, 120.0
CHECK_EVERY = 0.25
MAX_REPLY_BYTES = 16 * 2**20


class _Sdk(openai.OpenAI):
    @property
    def default_headers(self) -> dict[str, str | openai.Omit]:
        """The SDK's own would add an organisation, a project and any other header that OPENAI_* variables name."""
        kind = "application/json"
        return {"Accept": kind, "Content-Type": kind, "User-Agent": self.user_agent, **self.auth_headers}


class _BoundedBody(httpx2.SyncByteStream):
    """The SDK's timeout starts again with every byte, and some gateways send spaces for as long as they wait."""

    def __init__(self, stream: Any, deadline: float) -> None:
        self._stream, self._deadline = stream, deadline

    def __iter__(self) -> Iterator[bytes]:
        size = 0
        for piece in self._stream:
            size += len(piece)
            if size > MAX_REPLY_BYTES:
                raise misconfigured(f"sent a reply of more than {MAX_REPLY_BYTES:,} bytes")
            if time.monotonic() > self._deadline:
                raise httpx2.ReadTimeout("the reply did not end in time")
            yield piece

    def close(self) -> None:
        self._stream.close()


class Client:
    """The SDK's own retries are off: they cannot be interrupted, and would repeat a call to an exhausted account."""

    def __init__(self, endpoint: Endpoint, check: Callable[[], None]) -> None:
        if not (endpoint.api_key.isascii() and endpoint.api_key.isprintable()):
            raise misconfigured("has an API key with characters that no key has")
        self._endpoint, self._check = endpoint, check
        self._deadline = 0.0
        self._sdk = _Sdk(
            base_url=endpoint.base_url,
            # A local server needs no key, but the SDK insists on one.
            api_key=endpoint.api_key.strip() or "none",
            admin_api_key="",
            timeout=endpoint.timeout,
            max_retries=0,
            http_client=openai.DefaultHttpxClient(
                trust_env=not _is_loopback(endpoint.base_url),
                # A redirect would take the document to a place that the operator did not name.
                follow_redirects=False,
                event_hooks={"response": [self._bound]},
            ),
        )

    def close(self) -> None:
        self._sdk.close()

    def send(self, body: Mapping[str, Any]) -> bytes | Rejection:
        """The reply as it came. Raises when the retries are used up, and for faults that no retry mends."""
        retries = 0
        while True:
            self._check()
            headers: Mapping[str, str] = {}
            try:
                return self._post(body)
            except openai.APIStatusError as error:
                if rejection := judge(error.status_code, error.body, body):
                    return rejection
                cause, headers = f"answered with status {error.status_code}", error.response.headers
            except openai.APITimeoutError:
                cause = f"did not answer within {self._endpoint.timeout:g} seconds"
            except openai.APIConnectionError:
                cause = "could not be reached, or dropped the connection"
            asked = retry_after(headers)
            if asked > LONGEST_WAIT:
                raise _unavailable(f"{cause} and asked for a wait of more than {LONGEST_WAIT:g} seconds")
            if retries >= self._endpoint.max_retries or headers.get("x-should-retry") == "false":
                raise _unavailable(f"{cause}, on try {retries + 1}")
            self._wait(asked or min(FIRST_WAIT * 2**retries, LONGEST_BACKOFF) * random.uniform(0.75, 1))
            retries += 1

    def _post(self, body: Mapping[str, Any]) -> bytes:
        self._deadline = time.monotonic() + self._endpoint.timeout
        response = self._sdk.chat.completions.with_raw_response.create(**body).http_response
        # A gateway that has begun its answer can only put its provider's error into the body.
        with suppress(ValueError, RecursionError):
            match json.loads(response.content):
                case {"error": dict(error)} | {"choices": [{"error": dict(error)}, *_]}:
                    status = error["code"] if error.get("code") in range(400, 600) else 502
                    raise openai.APIStatusError(
                        "error in the body", response=httpx2.Response(status, request=response.request), body=error
                    )
        return bytes(response.content)

    def _bound(self, response: httpx2.Response) -> None:
        response.stream = _BoundedBody(response.stream, self._deadline)

    def _wait(self, seconds: float) -> None:
        while seconds > 0:
            self._check()
            time.sleep(min(seconds, CHECK_EVERY))
            seconds -= CHECK_EVERY


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that the endpoint asks us to wait, or 0."""
    for name, per_second in (("retry-after-ms", 1000), ("retry-after", 1)):
        with suppress(ValueError):
            if (amount := float(headers.get(name, ""))) > 0:
                return amount / per_second
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(headers.get("retry-after", "")).timestamp() - time.time(), 0)
    return 0


def _unavailable(what: str) -> NeotomaError:
    return NeotomaError(Code.MODEL_UNAVAILABLE, f"The model's endpoint {what}. Try again later.")


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost" or host.endswith(".localhost")
