from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import pytest

from interpretation import usage_history
from neotoma.dashboard.records.charts import chart
from neotoma.dashboard.records.quota import Allowance
from neotoma.dashboard.templating import size
from quotas.models import Usage
from tests.support.api import ok
from tests.support.dashboard import words


def test_the_history_follows_uploads_purges_and_runs(owner, outsider, web, superuser, monkeypatch):
    outsider.ingest(b"another tenant's")
    old, gone = owner.store(b"a" * 100), owner.store(b"b" * 20)
    ok(owner.delete(f"/v1/sources/{gone}"))
    ok(owner.post(f"/v1/sources/{gone}/purge"))
    owner.ingest(b"%PDF-1.7 cut short", "damaged.pdf")
    owner.ingest(b"hello")
    now = datetime(2025, 3, 1, 12, tzinfo=UTC)
    monkeypatch.setattr(usage_history, "timezone", SimpleNamespace(now=lambda: now))
    superuser.execute("UPDATE interpretation_runs SET started_at = %s", [now])
    superuser.execute("UPDATE sources SET purged_at = %s WHERE id = %s", [now, gone])
    superuser.execute("UPDATE sources SET created_at = %s", [now])
    for source_id, days in ((old, 500), (gone, 2)):
        superuser.execute("UPDATE sources SET created_at = %s WHERE id = %s", [now - timedelta(days), source_id])

    def figures(span):
        return [[words(cell) for cell in row[1:]] for row in web.page("/usage", span=span).xpath("//tbody/tr")]

    today, before = ["123 bytes", "2", "1"], ["100 bytes", "0", "0"]
    assert figures("30d") == [today, *[["120 bytes", "0", "0"]] * 2, *[before] * 27]
    months = figures("12m")
    assert (len(months), months[0], months[-1]) == (12, today, before)


def test_a_quota_explains_itself_as_it_nears_and_when_it_is_reached(owner, web):
    owner.ingest(b"nine byte")
    assert not web.page("/usage").find_class("notice")
    owner.limit(storage_limit=10)
    assert "nearly full: 1 byte free" in web.text("/usage")
    owner.limit(storage_limit=5, interpretation_limit=1)
    storage, runs = map(words, web.page("/usage").find_class("notice"))
    assert (storage.startswith("Your storage is full"), "still stored, but not read" in runs) == (True, True)
    (link,) = web.page("/usage").xpath("//a[starts-with(@href, '/jobs/new')]/@href")
    preset = dict(web.page(link).xpath("//main//form")[0].form_values())
    assert (preset["unread"], "shadow" in preset) == ("true", False)


@pytest.mark.parametrize(("month", "renewal"), [("2025-02", date(2025, 3, 1)), ("2025-12", date(2026, 1, 1))])
def test_runs_renew_on_the_first_of_the_next_month(month, renewal):
    assert Allowance(Usage(billing_month=month)).renews_on == renewal


@pytest.mark.parametrize(("highest", "top_line"), [(0, 4), (4, 4), (5, 8), (1999, 2000), (10**12 + 1, 2 * 10**12)])
def test_a_charts_axis_is_round_and_holds_its_highest_value(highest, top_line):
    drawn = chart(["a", "b"], [0, highest], ["", ""], show=str)
    assert drawn.lines[-1] == (0, str(top_line))
    assert [each.height for each in drawn.columns] == [0, pytest.approx(100 * highest / top_line)]


def test_an_axis_of_sizes_is_round_in_binary():
    drawn = chart(["a"], [812 * 2**20], [""], show=size, binary=True)
    assert [text for _, text in drawn.lines] == ["0", "256 MiB", "512 MiB", "768 MiB", "1 GiB"]
