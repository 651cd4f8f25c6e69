"""Reading settings from the environment. An empty variable counts as unset, and a bad one is named."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import unquote, urlsplit

from tenants.errors import Code, NeotomaError

Value = TypeVar("Value")

_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}


@dataclass(frozen=True)
class MailServer:
    scheme: str = ""
    host: str = ""
    port: int = 0
    user: str = ""
    password: str = ""


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def words(name: str) -> list[str]:
    return [word.strip() for word in text(name).split(",") if word.strip()]


def url(name: str, default: str) -> str:
    return parsed(name, _web_address, "an http or https URL") or default


def choice(name: str, choices: tuple[str, ...], default: str) -> str:
    by_spelling = {each.lower(): each for each in choices}
    return parsed(name, lambda value: by_spelling[value.lower()], f"one of {', '.join(choices)}") or default


def switch(name: str) -> bool:
    """Off unless it is set."""
    spellings = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
    return bool(parsed(name, lambda value: spellings[value.lower()], "on or off"))


def mail_server(name: str) -> MailServer:
    """One without a host, if the variable is unset."""

    def parse(value: str) -> MailServer:
        parts = urlsplit(value)
        usual_port = _SMTP_PORTS[parts.scheme]
        if not parts.hostname:
            raise ValueError(value)
        login = unquote(parts.username or ""), unquote(parts.password or "")
        return MailServer(parts.scheme, parts.hostname, parts.port or usual_port, *login)

    return parsed(name, parse, "an smtp://, smtp+starttls:// or smtps:// URL") or MailServer()


def count(name: str, default: int, *, least: int = 1) -> int:
    found = parsed(name, lambda value: _at_least(int(value), least), f"a whole number from {least} up")
    return default if found is None else int(found)


def seconds(name: str, default: float) -> float:
    return parsed(name, lambda value: _at_least(float(value), 0.01), "a positive number of seconds") or default


def delays(name: str, default: list[float]) -> list[float]:
    expected = "seconds separated by commas, such as 30,60,120"
    return parsed(name, lambda value: [_at_least(float(part), 0) for part in value.split(",")], expected) or default


def parsed(name: str, parse: Callable[[str], Value], expected: str) -> Value | None:
    if not text(name):
        return None
    try:
        return parse(text(name))
    except (ValueError, KeyError):
        # The value is not repeated, since it may hold a password.
        raise NeotomaError(Code.INVALID_REQUEST, f"{name} must be {expected}.") from None


def _at_least(number: float, least: float) -> float:
    if not least <= number < math.inf:
        raise ValueError(number)
    return number


def _web_address(value: str) -> str:
    parts = urlsplit(value)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(value)
    return value
