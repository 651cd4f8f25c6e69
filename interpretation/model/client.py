"""Sends one request through the openai SDK, and waits out the faults that pass."""

import ipaddress
import random
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import openai

from interpretation.model.base import Endpoint
from interpretation.model.faults import OUTPUT_LIMITS, Rejection, judge
from tenants.errors import Code, NeotomaError

FIRST_WAIT, LONGEST_BACKOFF, LONGEST_WAIT = 0.5, 30.0, 120.0
CHECK_EVERY = 0.25


class _Sdk(openai.OpenAI):
    @property
    def default_headers(self) -> dict[str, str | openai.Omit]:
        """The SDK's own would add an organisation, a project and any other header that OPENAI_* variables name."""
        json = "application/json"
        return {"Accept": json, "Content-Type": json, "User-Agent": self.user_agent, **self.auth_headers}


class Client:
    """The SDK's own retries are off: they cannot be interrupted, and would repeat a call to an exhausted account."""

    def __init__(self, endpoint: Endpoint, check: Callable[[], None]) -> None:
        self._endpoint = endpoint
        self._check = check
        self._sdk = _Sdk(
            base_url=endpoint.base_url,
            # A local server needs no key, but the SDK insists on one.
            api_key=endpoint.api_key or "none",
            admin_api_key="",
            timeout=endpoint.timeout,
            max_retries=0,
            # A redirect would take the document to a place that the operator did not name.
            http_client=openai.DefaultHttpxClient(
                trust_env=not _is_loopback(endpoint.base_url), follow_redirects=False
            ),
        )

    def close(self) -> None:
        self._sdk.close()

    def send(self, body: Mapping[str, Any]) -> bytes | Rejection:
        """The reply as it came. Raises when the retries are used up, and for faults that no retry mends."""
        parameters = [name for name in ("temperature", *OUTPUT_LIMITS) if name in body]
        retries = 0
        while True:
            self._check()
            asked = None
            try:
                return bytes(self._sdk.chat.completions.with_raw_response.create(**body).content)
            except openai.APIStatusError as error:
                if rejection := judge(error.status_code, error.body, parameters):
                    return rejection
                cause, asked = f"answered with status {error.status_code}", retry_after(error.response.headers)
            except openai.APITimeoutError:
                cause = f"did not answer within {self._endpoint.timeout:g} seconds"
            except openai.APIConnectionError:
                cause = "could not be reached, or dropped the connection"
            if asked is not None and asked > LONGEST_WAIT:
                raise _unavailable(f"{cause} and asked for a wait of more than {LONGEST_WAIT:g} seconds")
            if retries >= self._endpoint.max_retries:
                raise _unavailable(f"{cause}, after {retries} retries")
            backoff = min(FIRST_WAIT * 2**retries, LONGEST_BACKOFF) * random.uniform(0.75, 1)
            self._wait(backoff if asked is None else asked)
            retries += 1

    def _wait(self, seconds: float) -> None:
        while seconds > 0:
            self._check()
            time.sleep(min(seconds, CHECK_EVERY))
            seconds -= CHECK_EVERY


def retry_after(headers: Mapping[str, str]) -> float | None:
    """The seconds that the endpoint asks us to wait."""
    for name, per_second in (("retry-after-ms", 1000), ("retry-after", 1)):
        with suppress(ValueError):
            if (amount := float(headers.get(name, ""))) >= 0:
                return amount / per_second
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(headers.get("retry-after", "")).timestamp() - time.time(), 0)
    return None


def _unavailable(what: str) -> NeotomaError:
    return NeotomaError(Code.MODEL_UNAVAILABLE, f"The model's endpoint {what}. Try again later.")


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost" or host.endswith(".localhost")
