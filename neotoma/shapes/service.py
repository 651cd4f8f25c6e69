"""Usage, and the state of the service."""

from typing import Literal

from typing_extensions import TypedDict


class Usage(TypedDict):
    """A null limit is no limit."""

    user_id: str
    tier: str
    total_bytes: int
    total_sources: int
    reserved_bytes: int
    storage_limit_bytes: int | None
    interpretation_count_month: int
    interpretation_limit_month: int | None
    billing_month: str
    last_calculated: str


class Backend(TypedDict):
    backend_id: str
    healthy: bool


class Health(TypedDict):
    status: Literal["ok", "degraded"]
