"""Bends generated requests towards the data that a tenant really has. Left alone, nearly all end at a 400 or a 404."""

import random
from collections import defaultdict
from contextlib import suppress
from urllib.parse import parse_qs, quote, urlsplit

from tests.support.api import work
from tests.support.routes import Samples

LONGEST_WAIT = 0.01
URL_FIELDS = ("external_url", "url")
# Inputs that take what replies call by another name.
ALIASES = {"into": "entity_id", "against": "run_id", "order": "field", "metadata_schema": "slug", "q": "name"}


class Steering:
    """Every URL in a body is moved to `receiver`, so that no generated host is ever looked up."""

    def __init__(self, owner, receiver, seed):
        self.owner, self.receiver, self.chance = owner, receiver, random.Random(seed)
        self.seen, self.examples = defaultdict(list), {}

    def before_call(self, context, case, kwargs):
        if self.chance.random() < 0.85:
            self._start_from_example(case)
        for values in (case.path_parameters, case.query, case.body):
            self._use_seen_values(values)
        with suppress(KeyError, TypeError, ValueError):
            if LONGEST_WAIT < float(case.query["wait"]) <= 120:
                case.query["wait"] = LONGEST_WAIT
        for name in URL_FIELDS:
            if isinstance(case.body, dict) and name in case.body:
                case.body[name] = f"{self.receiver}/{quote(str(case.body[name]), errors='replace')}"

    def after_call(self, context, case, response):
        if response.status_code >= 300:
            return
        if response.headers.get("content-type") == ["application/json"] and response.content:
            self.remember(response.json())
        if case.operation.label == "POST /v1/webhooks":
            # A tenant may have only a few, and the other operations need room for theirs.
            self.owner.delete(f"/v1/webhooks/{response.json()['webhook_id']}")
        if case.method != "GET":
            work()
            # A write may have used its example up. Sometimes it stays, to be deleted or sealed a second time.
            if case.method == "DELETE" and self.chance.random() < 0.3:
                self.examples.pop(case.operation.label, None)

    def remember(self, value, name=None):
        match value:
            case dict():
                for key, item in value.items():
                    self.remember(item, key)
                    if name == "fields":
                        self.remember(key, "field")
            case list():
                for item in value[:5]:
                    self.remember(item, name)
            case str() if name == "next":
                self.seen["cursor"] += parse_qs(urlsplit(value).query).get("cursor", [])
            case str() if len(value) < 200 and value not in self.seen[name]:
                self.seen[name].append(value)

    def _start_from_example(self, case):
        """A request that works, with one or two of its values replaced by generated ones."""
        operation = case.operation
        if operation.label not in self.examples:
            samples = Samples(self.owner)
            if "{entity_id}" in operation.path:
                # All examples share one entity, which an earlier request may have deleted.
                self.owner.post(f"/v1/entities/{samples['entity_id']}/restore")
            self.examples[operation.label] = samples.request(operation.method.lower(), operation.path[1:])
        path, example = self.examples[operation.label]
        parts = zip(operation.path.split("/"), path.split("/"), strict=True)
        for name, value in {name[1:-1]: value for name, value in parts if name.startswith("{")}.items():
            if name.endswith("_id") or self.chance.random() < 0.5:
                case.path_parameters[name] = value
        case.query = example.get("params", {}) | self._some_of(case.query or {})
        if self.chance.random() < 0.7:
            case.headers.pop("Idempotency-Key", None)
        if "headers" in example and self.chance.random() < 0.5:
            case.headers.update(example["headers"])
            case.body = example["content"]
        if isinstance(case.body, dict) and self.chance.random() < 0.7:
            if case.media_type == "multipart/form-data":
                case.body = {"file": b"Name,Email\nDesk,desk@example.com\n"} | self._some_of(case.body)
            elif operation.path == "/v1/sources":
                case.body = {"content": "RGVzaw=="} | self._some_of(case.body)
            else:
                case.body = example.get("json", {}) | self._some_of(case.body)

    def _some_of(self, values):
        return dict(self.chance.sample(list(values.items()), min(len(values), self.chance.choice([1, 1, 2]))))

    def _use_seen_values(self, values):
        for name in values if isinstance(values, dict) else ():
            if (seen := self.seen[ALIASES.get(name, name)]) and self.chance.random() < 0.3:
                values[name] = self.chance.choice(seen)
