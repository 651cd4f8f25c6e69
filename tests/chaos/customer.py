"""One tenant's work. It repeats each request until it gets a definite answer, and remembers what it was promised."""

import random
import re
import time
from collections import Counter
from itertools import count

import httpx

from tests.support.api import Api, ok

PATIENCE_SECONDS = 300
# Every tenant uploads these same bytes.
COMMON_FILE = b"Name,Email\nFront Desk,desk@example.com\n"
_MARK = re.compile(rb"tenant-(\d+)-")


class Customer(Api):
    def __init__(self, number, seed, token, url):
        super().__init__(token, url)
        self.number, self.chance = number, random.Random(f"{seed}/{number}")
        self.neighbours = []
        self.files, self.emails, self.observations, self.titles, self.merged_into = {}, set(), {}, [], {}
        self.run_ids, self.entity_ids = set(), []
        self.done, self.setbacks = Counter(), Counter()
        self._serial = count()

    def request(self, method, url, *, headers=None, **options):
        headers = {**(headers or {}), "Idempotency-Key": f"key-{next(self._serial)}"}
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                response = super().request(method, url, headers=headers, **options)
            except httpx.TransportError:
                self.setbacks["lost connections"] += 1
            else:
                assert response.status_code < 500 or response.status_code == 503, response.text
                assert set(_MARK.findall(response.content)) <= {b"%d" % self.number}, "it saw another tenant's data"
                if response.status_code != 503:
                    return response
                self.setbacks["answers of 503"] += 1
            time.sleep(0.4)
        raise AssertionError(f"{method} {url} got no definite answer")

    def work_until(self, stop):
        weights = {
            self.upload_table: 4,
            self.upload_batch: 1,
            self.upload_in_pieces: 1,
            self.state: 2,
            self.look: 3,
            self.correct_one: 3,
            self.merge: 1,
            self.read_again: 2,
            self.pry: 1,
        }
        self._keep(COMMON_FILE, ok(self.upload(COMMON_FILE, "common.csv")))
        self.state()
        while not stop.wait(self.chance.uniform(0, 0.1 * len(self.neighbours))):
            (action,) = self.chance.choices(list(weights), list(weights.values()))
            action()

    def survivor(self, entity_id):
        return self.survivor(self.merged_into[entity_id]) if entity_id in self.merged_into else entity_id

    def upload_table(self):
        content = self._table()
        self._keep(content, ok(self.upload(content, "contacts.csv")))

    def upload_batch(self):
        contents = [self._table() for _ in range(3)]
        reply = ok(self.post("/v1/sources/batch", files=[("file", ("contacts.csv", each)) for each in contents]))
        for content, result in zip(contents, reply["results"], strict=True):
            self._keep(content, ok(self.upload(content, "contacts.csv")) if "error" in result else result)

    def upload_in_pieces(self):
        content = self._word().encode() + self.chance.randbytes(300_000)
        opened = ok(self.post("/v1/uploads", json={"byte_size": len(content), "interpret": False}))
        path = f"/v1/uploads/{opened['upload_id']}"
        for start in range(0, len(content), 200_000):
            piece = content[start : start + 200_000]
            covers = f"bytes {start}-{start + len(piece) - 1}/{len(content)}"
            ok(self.patch(path, content=piece, headers={"Content-Range": covers}))
        self._keep(content, ok(self.post(f"{path}/complete")))

    def state(self):
        properties = {"name": self._word(), "emails": [self._email()]}
        written = ok(self.post("/v1/entities", json={"entity_type": "contact", "properties": properties}))
        self.observations[written["observation_id"]] = written["entity_id"]
        self.entity_ids.append(written["entity_id"])
        self.done["structured writes"] += 1

    def look(self):
        source_id = self.chance.choice(list(self.files))
        assert self.download(source_id) == self.files[source_id]
        self.entity_ids += [
            each["entity_id"] for each in self.read("/v1/entities", source_id=source_id, limit=3)["results"]
        ]
        self.read("/v1/search", q="tenant")
        self.done["reads"] += 3

    def correct_one(self):
        entity_id, title = self.chance.choice(self.entity_ids), self._word()
        self.observations[ok(self.correct(entity_id, "title", title))["observation_id"]] = entity_id
        self.titles.append((entity_id, title))
        self.done["corrections"] += 1

    def merge(self):
        loser, winner = (self.survivor(self.chance.choice(self.entity_ids)) for _ in range(2))
        if loser != winner:
            ok(self.post(f"/v1/entities/{loser}/merge", json={"into": winner}))
            self.merged_into[loser] = winner
            self.done["merges"] += 1

    def read_again(self):
        source_id = self.chance.choice([key for key, content in self.files.items() if content.startswith(b"Name")])
        response = self.post(f"/v1/sources/{source_id}/reinterpret", json={"shadow": self.chance.random() < 0.2})
        if response.status_code != 409:
            self.run_ids.add(ok(response)["run_id"])
            self.done["reinterpretations"] += 1

    def pry(self):
        other = self.chance.choice(self.neighbours)
        paths = [f"/v1/sources/{each}/content" for each in list(other.files)[-1:]]
        for path in paths + [f"/v1/entities/{each}" for each in other.entity_ids[-1:]]:
            assert self.get(path).status_code == 404
            self.done["tries of another tenant's ids"] += 1

    def _word(self):
        return f"tenant-{self.number}-{next(self._serial)}"

    def _email(self):
        self.emails.add(email := f"{self._word()}@example.com")
        return email

    def _table(self):
        rows = self.chance.choices([1, 5, 250], [10, 10, 1])[0]
        return ("Name,Email\n" + "".join(f"Ada Example,{self._email()}\n" for _ in range(rows))).encode()

    def _keep(self, content, reply):
        self.files[reply["source_id"]] = content
        self.done["uploads"] += 1
        self.setbacks["uploads left pending"] += reply["storage_status"] == "pending"
