"""What must hold for a tenant once everything runs again."""

from collections import Counter

from tests.support.api import ok
from tests.support.deployment import all_of_this_month

# The failures that a killed process may cause. Each is refunded.
OUR_FAULTS = {"WORKER_LOST", "UNAVAILABLE"}


def reckon(customer):
    """Returns how the runs ended."""
    sources = customer.every("/v1/sources")
    _same({source["source_id"] for source in sources}, set(customer.files))
    runs = []
    for source in sources:
        assert source["storage_status"] == "uploaded"
        assert customer.download(source["source_id"]) == customer.files[source["source_id"]]
        runs += _runs_of(customer, source)
    assert customer.run_ids <= {run["run_id"] for run in runs}
    _check_usage(customer, runs)
    _check_facts(customer)
    return Counter(run["error_code"] or run["status"] for run in runs)


def _runs_of(customer, source):
    """A table whose only run was lost is read again, as its owner would have it."""
    path = f"/v1/sources/{source['source_id']}"
    runs = customer.every(f"{path}/runs")
    assert all(run["status"] == "completed" or run["error_code"] in OUR_FAULTS for run in runs), runs
    assert bool(runs) == customer.files[source["source_id"]].startswith(b"Name")
    if runs and source["current_run_id"] is None:
        runs.append(ok(customer.post(f"{path}/reinterpret?wait=120")))
        assert runs[-1]["current"], runs[-1]
    return runs


def _check_usage(customer, runs):
    usage = customer.usage()
    _same((usage["total_sources"], usage["reserved_bytes"]), (len(customer.files), 0))
    _same(usage["total_bytes"], sum(map(len, customer.files.values())))
    if all_of_this_month(runs):
        _same(usage["interpretation_count_month"], sum(run["status"] == "completed" for run in runs))


def _check_facts(customer):
    entities = {each["entity_id"]: each["fields"] for each in customer.every("/v1/entities", limit=1000)}
    touched = set(map(customer.survivor, [*customer.observations.values(), *customer.merged_into]))
    history = [each for key in touched for each in customer.every(f"/v1/entities/{key}/observations", limit=1000)]

    # A merged entity shows only the addresses of its highest priority, so the others are looked for in its history.
    told = [fields for key, fields in entities.items() if key not in touched]
    told += [each["fields"] for each in history if each["live"]]
    emails = [email for fields in told for email in fields.get("emails", ())]
    _same(sorted(emails), sorted([*customer.emails, "desk@example.com"]))
    _same(len(entities), len(emails) - len(customer.merged_into))
    _same(
        {key: fields["title"] for key, fields in entities.items() if "title" in fields},
        {customer.survivor(entity_id): title for entity_id, title in customer.titles},
    )
    # No more than were acknowledged, so no repeated request was carried out twice.
    _same({each["observation_id"] for each in history if each["source_priority"] > 0}, set(customer.observations))


def _same(found, promised):
    assert found == promised, f"found {found}, and promised was {promised}"
