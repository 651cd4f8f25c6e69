"""Large tables: reading them into entities, and finding those afterwards."""

import csv
import hashlib
import json
import random
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from benchmarks.harness import PeakMemory
from benchmarks.speed.bench import MIB, Bench, new_bench
from benchmarks.speed.figures import Figure
from benchmarks.speed.load import Client, in_turns, milliseconds, seconds_of

_SYLLABLES = [first + vowel for first in "bdfgklmnprstvz" for vowel in "aeiou"]


def _word(chance: random.Random, syllables: int) -> str:
    return "".join(chance.choices(_SYLLABLES, k=syllables)).title()


def _contacts(folder: Path, rows: int) -> Path:
    path, chance = folder / f"contacts-{rows}.csv", random.Random(0)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Name", "Email", "Phone", "Company"])
        for number in range(rows):
            first, last, company = _word(chance, 2), _word(chance, 3), f"{_word(chance, 2)} Ltd"
            email = f"{first}.{last}{number}@example.com".lower()
            writer.writerow([f"{first} {last}", email, f"+44 20 {chance.randrange(10**8):08}", company])
    return path


def _bare_script(path: Path) -> float:
    def work() -> None:
        with closing(sqlite3.connect(target)) as database, path.open(newline="") as file, database:
            database.execute("CREATE TABLE rows (key TEXT PRIMARY KEY, row TEXT)")
            for row in csv.DictReader(file):
                text = json.dumps(row)
                database.execute("INSERT INTO rows VALUES (?, ?)", [hashlib.sha256(text.encode()).hexdigest(), text])

    target = path.with_suffix(".sqlite")
    target.unlink(missing_ok=True)
    return seconds_of(work)


def _ingest(client: Client, path: Path, rows: int) -> float:
    def work() -> None:
        run = client.finished(client.call("POST", "/v1/sources?file_name=contacts.csv", content)["interpretation"])
        assert run["entity_count"] == rows
        assert client.get(f"/v1/entities/{run['entities'][0]['entity_id']}")["fields"]["emails"]

    content = path.read_bytes()
    return seconds_of(work)


def _hundred_thousand(bench: Bench) -> Figure:
    path = _contacts(bench.installation.data, 100_000)
    (baseline,) = in_turns(3, lambda: _bare_script(path))
    ours = _ingest(bench.new_tenant(), path, 100_000)
    return Figure("100,000 contacts, upload to snapshots / a bare script", ours, baseline, "s", at_most=5)


def table(bench: Bench) -> Iterator[Figure]:
    yield _hundred_thousand(bench)


def million(bench: Bench) -> Iterator[Figure]:
    """Ten thousand entities are read in an installation of their own, so that its indexes are small too."""
    yield (smaller := _hundred_thousand(bench))
    large, path = bench.new_tenant(), _contacts(bench.installation.data, 1_000_000)
    before = bench.database_bytes()
    with PeakMemory(
        lambda: bench.installation.processes("-m", "interpretation.sandbox") + bench.processes("worker")
    ) as memory:
        seconds = _ingest(large, path, 1_000_000)
    yield Figure("1,000,000 contacts / 100,000", seconds, smaller.ours, "s", at_most=12)
    yield Figure("all worker processes at their peak / the limit", memory.peak / MIB, 500, "MiB", at_most=1)
    grown = bench.database_bytes() - before
    yield Figure("database space for a contact / its row in the file", grown / 1e6, path.stat().st_size / 1e6, "B")

    with new_bench() as other:
        small = other.new_tenant()
        _ingest(small, _contacts(other.installation.data, 10_000), 10_000)
        at_large, at_small = _readings(large, 1_000_000), _readings(small, 10_000)
        for name in at_large:
            ours, baseline = milliseconds(60, at_large[name], at_small[name])
            yield Figure(f"{name}, at 1,000,000 entities / at 10,000", ours, baseline, "ms", at_most=2)


def _readings(client: Client, rows: int) -> dict[str, Callable[[], object]]:
    """Each asks about a different contact every time, from all over the table."""
    chance, samples = random.Random(1), []
    deep = following = "/v1/entities?entity_type=contact&limit=1000"
    for _ in range(rows * 9 // 10_000):
        page = client.get(following)
        samples += chance.sample(page["results"], 20)
        deep = following = page["next"]

    def asking(path: Callable[[dict], str]) -> Callable[[], object]:
        def ask() -> None:
            reply = client.get(path(chance.choice(samples)))
            assert reply.get("results") or reply.get("fields")

        return ask

    contacts = "/v1/entities?entity_type=contact&limit=20"
    return {
        "read one": asking(lambda each: f"/v1/entities/{each['entity_id']}"),
        "filter by a value": asking(lambda each: f"{contacts}&field.emails={quote(each['fields']['emails'][0])}"),
        "order by name": asking(lambda each: f"{contacts}&order=name&field.name.gte={quote(each['fields']['name'])}"),
        "search a name": asking(lambda each: f"/v1/search?limit=20&q={quote(each['fields']['name'])}"),
        "search a word in every row": asking(lambda each: "/v1/search?limit=20&q=ltd"),
        "a page nine tenths in": asking(lambda each: deep.replace("limit=1000", "limit=20")),
    }
