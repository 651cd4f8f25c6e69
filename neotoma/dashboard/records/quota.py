"""Where a tenant stands against its limits."""

from dataclasses import dataclass
from datetime import date, timedelta

from quotas.models import Usage

NEARLY = 0.8


@dataclass(frozen=True)
class Allowance:
    """A state is "reached", "near" or empty."""

    usage: Usage

    @property
    def taken_bytes(self) -> int:
        return self.usage.total_bytes + self.usage.reserved_bytes

    @property
    def storage(self) -> str:
        return _state(self.taken_bytes, self.usage.storage_limit_bytes)

    @property
    def runs(self) -> str:
        return _state(self.usage.interpretation_count_month, self.usage.interpretation_limit_month)

    @property
    def runs_left(self) -> int | None:
        limit = self.usage.interpretation_limit_month
        return None if limit is None else max(0, limit - self.usage.interpretation_count_month)

    @property
    def renews_on(self) -> date:
        return (date.fromisoformat(f"{self.usage.billing_month}-01") + timedelta(days=31)).replace(day=1)


def _state(used: int, limit: int | None) -> str:
    return "" if limit is None or used < NEARLY * limit else "near" if used < limit else "reached"
