"""A tenant who does a little of everything, in an order that a seed decides."""

import random
from collections import Counter

from sources.retention.expiry import mark_expired
from tests.support.api import work
from tests.support.routes.packages import NEW, REASON

_TOOL = {"serial": {"type": "string"}, "tags": {"type": "array", "items": {"type": "string"}}}


class BusyTenant:
    """Any act may be refused, but none may fail. `done` counts those that went through."""

    def __init__(self, tenant, seed):
        self.api, self.chance, self.done = tenant, random.Random(seed), Counter()
        self.sources, self.runs, self.entities, self.packages, self.undoable = [], [], [], [], []
        self.acts = [getattr(self, name) for name in dir(self) if name.startswith("do_")]

    def go(self, rounds):
        for _ in range(rounds):
            for act in [self.do_upload, self.do_write, *self.chance.sample(self.acts, len(self.acts))]:
                self.doing = act.__name__.removeprefix("do_")
                act()
                work()
        return self

    def call(self, method, path, **request):
        response = self.api.request(method, f"/v1/{path}", **request)
        assert response.status_code < 500, response.text
        self.done[self.doing] += response.is_success
        return response.json() if response.is_success and response.content else {}

    def post(self, path, **body):
        return self.call("POST", path, json=body)

    def pick(self, items):
        return self.chance.choice(items or ["00000000-0000-4000-8000-000000000000"])

    def contact(self):
        return self.pick([each["entity_id"] for each in self.api.entities("contact")])

    def do_upload(self):
        """Of few files, so that some come again after they were archived or purged."""
        first = self.chance.randrange(4)
        rows = "".join(f"Desk {first}{n},desk{n}@example.com,+44 20 7946 00{first}{n}\n" for n in (first, first + 1))
        content = f"Name,Email,Phone\n{rows}"
        if source := self.call("POST", "sources", params={"file_name": "desks.csv"}, content=content):
            self.sources.append(source["source_id"])
            self.runs += [source["interpretation"]["run_id"]] if source["interpretation"] else []

    def do_write(self):
        n = self.chance.randrange(6)
        self.post("entities", entity_type="contact", properties={"emails": [f"desk{n}@example.com"], "title": f"T{n}"})
        self.post("entities", entity_type="tool", properties={"serial": f"S{n % 3}", "tags": [f"tag {n}"]})

    def do_write_large(self):
        words = " ".join(f"word{self.chance.randrange(500)}" for _ in range(self.chance.choice([2_000, 9_000])))
        self.post("entities", entity_type="task", properties={"title": "Long", "description": words})

    def do_register(self):
        kind = {"type": self.pick(["string", "integer"])}
        self.post(
            "schemas",
            entity_type="tool",
            json_schema={"type": "object", "properties": _TOOL | {f"extra_{self.chance.randrange(9)}": kind}},
            identity=self.pick([["serial"], []]),
            merge_policies={"tags": self.pick(["union", "latest"])},
        )

    def do_reinterpret(self, shadow=False):
        config = {"entity_type": self.pick(["contact", "record"])}
        if run := self.post(
            f"sources/{self.pick(self.sources)}/reinterpret", interpretation_config=config, shadow=shadow
        ):
            self.runs.append(run["run_id"])

    def do_shadow(self):
        self.do_reinterpret(shadow=True)

    def do_promote(self):
        self.post(f"runs/{self.pick(self.runs)}/promote")

    def do_archive_run(self):
        self.post(f"runs/{self.pick(self.runs)}/archive")

    def do_correct(self):
        for field in ("name", "title"):
            at = f"entities/{self.contact()}/corrections"
            if made := self.post(at, field=field, value=self.pick([None, "Porter", "Clerk"])):
                self.undoable.append(f"{at}/{made['observation_id']}")

    def do_withdraw(self):
        if self.undoable:
            self.call("DELETE", self.pick(self.undoable))

    def do_merge(self):
        self.entities.append(self.contact())
        self.post(f"entities/{self.entities[-1]}/merge", into=self.contact())

    def do_delete(self):
        self.entities.append(self.contact())
        self.call("DELETE", f"entities/{self.entities[-1]}")

    def do_bring_back(self):
        self.post(f"entities/{self.pick(self.entities)}/{self.pick(['unmerge', 'restore'])}")

    def do_confirm(self):
        self.post(f"entities/{self.contact()}/confirm")

    def do_archive(self):
        self.call("DELETE", f"sources/{self.pick(self.sources)}")

    def do_restore(self):
        self.post(f"sources/{self.pick(self.sources)}/restore")

    def do_purge(self):
        source_id = self.pick(self.sources)
        self.api.delete(f"/v1/sources/{source_id}")
        self.post(f"sources/{source_id}/purge")

    def do_package(self):
        at = f"packages/{self.post('packages', **NEW, metadata={'n': len(self.packages)})['package_id']}"
        self.packages.append(at)
        self.post(f"{at}/files", source_id=self.api.store(at.encode()), relative_path="a/b.txt")
        if self.chance.random() < 0.7:
            self.post(f"{at}/finalize")
        mark_expired()

    def do_keep(self):
        if self.packages:
            at = f"{self.pick(self.packages)}/retention"
            hold = self.post(f"{at}/holds", **REASON)
            if hold and self.chance.random() < 0.5:
                self.post(f"{at}/holds/{hold['hold_id']}/release", **REASON)
            self.post(f"{at}/extensions", **REASON, until=f"{self.chance.randrange(2900, 3000)}-01-01")

    def do_open_upload(self):
        self.post("uploads", byte_size=self.chance.randrange(1, 99))
