"""Usage, and the state of the service."""

from typing import Literal

from typing_extensions import TypedDict

from neotoma.shapes.runs import TokenUsage


class Usage(TypedDict):
    """A null limit is no limit. `token_usage` is that of the billing month."""

    user_id: str
    tier: str
    total_bytes: int
    total_sources: int
    reserved_bytes: int
    storage_limit_bytes: int | None
    interpretation_count_month: int
    interpretation_limit_month: int | None
    token_usage: TokenUsage
    token_usage_total: TokenUsage
    billing_month: str
    last_calculated: str


class Settings(TypedDict):
    """`models` are those that this server offers, the default first."""

    locale: str | None
    model_opt_out: bool
    models: list[str]


class Backend(TypedDict):
    backend_id: str
    healthy: bool


class Health(TypedDict):
    status: Literal["ok", "degraded"]
