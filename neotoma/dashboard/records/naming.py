"""What to call the things that rows know only by id. Each function costs one query, however many are asked for."""

from collections.abc import Iterable
from uuid import UUID

from neotoma.accounts import list_tokens
from neotoma.dashboard.facts.naming import title_of
from neotoma.dashboard.templating import label
from observations.models import Entity
from sources.models import Source
from tenants.scope import Actor, tenant_transaction

UNNAMED = "Unnamed file"
# For each kind of actor, what it is called and how the names of its actors begin.
ACTOR_KINDS = {
    "you": ("You", ("session:", "user:")),
    "token": ("An API token", ("token:",)),
    "local": ("The command line", ("local",)),
    "operator": ("The operator", ("operator",)),
    "system": ("Neotoma", ("system",)),
    "visitor": ("A visitor", ("visitor",)),
}


def source_names(actor: Actor, source_ids: Iterable[UUID]) -> dict[UUID, str]:
    with tenant_transaction(actor):
        found = Source.objects.filter(id__among=set(source_ids)).values_list("id", "file_name")
        return {source_id: name or UNNAMED for source_id, name in found}


def entity_names(actor: Actor, entity_ids: Iterable[UUID]) -> dict[UUID, str]:
    """One that has no values, such as one that only a shadow run found, goes by its type."""
    with tenant_transaction(actor):
        found = Entity.objects.filter(id__among=set(entity_ids)).only("entity_type", "fields")
        return {each.id: title_of(each) if each.fields else label(each.entity_type) for each in found}


class Actors:
    """Turns the ledger's names for actors into a person's."""

    def __init__(self, actor: Actor) -> None:
        self.tokens = {token.id: token.name or f"{token.prefix}…" for token in list_tokens(actor=actor)}
        self._names = {f"token:{token_id}": f"Token {name}" for token_id, name in self.tokens.items()}

    def __getitem__(self, name: str) -> str:
        kinds = (called for called, beginnings in ACTOR_KINDS.values() if name.startswith(beginnings))
        return self._names.get(name) or next(kinds, name)
