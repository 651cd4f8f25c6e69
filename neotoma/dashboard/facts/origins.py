"""Where a value came from, as a person would say it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from observations.models import Observation
from observations.reducer import Priority
from sources.models import Source
from tenants.scope import Actor, tenant_transaction

_WAYS_IN = {"session": "the dashboard", "token": "the API"}


@dataclass(frozen=True)
class Origin:
    """Without a `field` it stands for the whole observation."""

    observation: Observation
    file_name: str
    field: str | None = None

    @property
    def is_correction(self) -> bool:
        return self.observation.source_priority == Priority.CORRECTION

    @property
    def value(self) -> Any:
        return self.observation.fields.get(self.field)

    @property
    def author(self) -> str:
        """Of a correction or a direct write."""
        way = _WAYS_IN.get(self.observation.actor.partition(":")[0], "the command line or library")
        return f"{way} by {self.observation.source_agent_id}" if self.observation.source_agent_id else way

    @property
    def evidence(self) -> dict[str, Any]:
        return dict(self.observation.evidence.get(self.field, {}))

    @property
    def place(self) -> str:
        named = [f"{part} {self.evidence[part]}" for part in ("page", "sheet", "row") if self.evidence.get(part)]
        return ", ".join(named) or str(self.evidence.get("path", ""))

    @property
    def url(self) -> str:
        query = {"entity": self.observation.entity_id} | ({"field": self.field} if self.field else {})
        return f"/sources/{self.observation.source_id}?{urlencode(query)}"


class Origins:
    """Looks up the files of many observations at once."""

    def __init__(self, actor: Actor, observations: Collection[Observation]) -> None:
        sources = Source.objects.filter(id__in={each.source_id for each in observations if each.source_id})
        with tenant_transaction(actor):
            self._names: dict[object, str | None] = dict(sources.values_list("id", "file_name"))

    def of(self, observation: Observation, field: str | None = None) -> Origin:
        return Origin(observation, self._names.get(observation.source_id) or "an unnamed file", field)
