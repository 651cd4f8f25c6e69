"""What each event of a page is about: a name, and the page that shows it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from uuid import UUID

from interpretation.models import Run
from neotoma import shapes
from neotoma.dashboard.records.naming import entity_names, source_names
from neotoma.models import Webhook
from observations.models import Observation
from sources.models import Package
from tenants.scope import Actor, tenant_transaction

# Some subjects have no page, and their payload names one that has.
_STANDS_FOR = {
    "hold": ("package",),
    "observation": ("entity",),
    "artifact": ("run",),
    "upload": ("source",),
    "batch": ("run", "source"),
}


class Subject(NamedTuple):
    name: str
    href: str


def subjects_of(actor: Actor, events: Sequence[shapes.Event], tokens: Mapping[UUID, str]) -> list[Subject | None]:
    """In order, with one query for each kind of subject. None is for the account itself, and for what is gone."""
    keys = [_key(event) for event in events]
    ids: dict[str, set[UUID]] = defaultdict(set)
    for kind, subject_id in keys:
        ids[kind].add(subject_id)
    with tenant_transaction(actor):
        runs = dict(Run.objects.filter(id__in=ids["run"]).values_list("id", "source_id"))
        files = source_names(actor, ids["source"] | set(runs.values()))
        packages = Package.objects.filter(id__in=ids["package"]).values_list("id", "name")
        hooks = Webhook.objects.filter(id__in=ids["webhook"]).values_list("id", "description", "url")
        firsts = Observation.objects.filter(batch_id__in=ids["batch"], position=0)
        batches = dict(firsts.values_list("batch_id", "entity_id"))
        titles = entity_names(actor, ids["entity"] | set(batches.values()))
        entities = {each: Subject(name, f"/entities/{each}") for each, name in titles.items()}
        found = {
            "source": {each: Subject(name, f"/sources/{each}") for each, name in files.items()},
            "run": {each: Subject(files[source_id], f"/runs/{each}") for each, source_id in runs.items()},
            "package": {each: Subject(name, f"/packages/{each}") for each, name in packages},
            "webhook": {each: Subject(note or url, f"/settings/webhooks/{each}") for each, note, url in hooks},
            "entity": entities,
            "batch": {each: entities[entity_id] for each, entity_id in batches.items()},
            "job": {each: Subject("See the job", f"/jobs/{each}") for each in ids["job"]},
            "token": {each: Subject(name, "/settings") for each, name in tokens.items()},
        }
    return [found.get(kind, {}).get(subject_id) for kind, subject_id in keys]


def _key(event: shapes.Event) -> tuple[str, UUID]:
    for kind in _STANDS_FOR.get(event["subject_kind"], ()):
        if named := event["payload"].get(f"{kind}_id"):
            return kind, UUID(named)
    return event["subject_kind"], UUID(event["subject_id"])
