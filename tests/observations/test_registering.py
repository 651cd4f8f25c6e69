"""A tenant's own entity types, and its extensions of the built-in ones."""

import pytest
from django.utils import timezone

from observations.registering import register_schema
from observations.tenant_schemas import schemas_of
from tenants.scope import tenant_transaction
from tests.observations.test_schemas import post
from tests.support.api import at_once, ok, refusal
from tests.support.samples import INVOICE, fact, read_as

TEXT = {"type": "string"}
TOOL = {"serial": TEXT, "price": {"type": "string", "format": "money"}, "tags": {"type": "array", "items": TEXT}}


def register(tenant, entity_type, properties, required=(), **options):
    json_schema = {"type": "object", "properties": properties} | ({"required": required} if required else {})
    return tenant.post("/v1/schemas", json={"entity_type": entity_type, "json_schema": json_schema, **options})


def write(tenant, entity_type, **properties):
    return tenant.post("/v1/entities", json={"entity_type": entity_type, "properties": properties})


def test_an_own_type_is_validated_identified_and_merged_as_it_says(owner):
    response = register(owner, "tool", TOOL, ["serial"], identity=["serial:code"], merge_policies={"tags": "union"})
    assert (response.status_code, response.json()["version"]) == (201, 1)

    tool = owner.write("tool", serial="a 1", price=12.5, tags=["old"])
    assert owner.write("tool", serial="A1", tags=["new"]) == tool != owner.write("tool", serial="A2")
    assert owner.fields(tool) == {"serial": "A1", "price": "12.5", "tags": ["new", "old"]}
    for bad in (write(owner, "tool", serial="B", price="banana"), owner.correct(tool, "price", "banana")):
        assert (*refusal(bad), bad.json()["field"]) == (422, "SCHEMA_VIOLATION", "price")


def test_a_tenants_types_are_its_own(owner, outsider):
    ok(register(owner, "tool", TOOL))
    ok(register(owner, "invoice", {"project": TEXT}))
    assert refusal(write(outsider, "tool", serial="A1")) == (422, "SCHEMA_VIOLATION")
    assert refusal(outsider.get("/v1/schemas/tool")) == (404, "NOT_FOUND")

    ok(register(outsider, "tool", {"weight": TEXT}))
    ok(register(outsider, "task", {"project": TEXT}))
    assert outsider.fields(outsider.write("invoice", **INVOICE, project="Roof")) == INVOICE
    assert [list(each.read("/v1/schemas/tool")["json_schema"]["properties"]) for each in (owner, outsider)] == [
        list(TOOL),
        ["weight"],
    ]


def test_older_observations_stay_valid_whatever_a_new_version_asks(owner):
    first = ok(register(owner, "tool", {"serial": TEXT, "size": TEXT, "tags": TEXT}, identity=["serial"]))
    tool = owner.write("tool", serial="A1", size="large", tags="old")
    changed = {"size": {"type": "integer"}, "tags": TOOL["tags"], "maker": TEXT}

    assert ok(register(owner, "tool", changed, ["maker"], merge_policies={"tags": "union"}))["version"] == 2

    assert owner.fields(tool) == {"serial": "A1", "size": "large", "tags": ["old"]}
    assert refusal(write(owner, "tool", serial="A1")) == (422, "SCHEMA_VIOLATION")
    assert owner.write("tool", serial="A1", maker="Example", tags=["new"]) == tool
    assert [each["schema_version"] for each in owner.every(f"/v1/entities/{tool}/observations")] == [1, 2]
    assert owner.read("/v1/schemas/tool", version=1) == first | {"unknown_fields": []}
    assert refusal(owner.get("/v1/schemas/tool?version=3")) == (404, "NOT_FOUND")


def test_a_removed_field_leaves_the_snapshots_and_returns_with_its_values(owner):
    ok(register(owner, "tool", TOOL))
    tool = owner.write("tool", serial="A1", tags=["old"])
    ok(register(owner, "tool", {"tags": False}))
    assert owner.fields(tool) == {"serial": "A1"}
    ok(register(owner, "tool", {"tags": TOOL["tags"]}))
    assert owner.fields(tool) == {"serial": "A1", "tags": ["old"]}


def test_snapshots_follow_a_changed_policy_and_as_of_keeps_the_old_one(owner):
    company = owner.write("company", name="Example", website="full.example", address="1 Example Road")
    owner.write("company", name="Example", website="terse.example")
    before = timezone.now().isoformat()

    ok(register(owner, "company", {}, merge_policies={"website": "most_specific"}))

    provenance = owner.read(f"/v1/entities/{company}/provenance/website")
    assert (provenance["value"], provenance["alternatives"][0]["reason"]) == ("full.example", "less_specific")
    assert owner.read(f"/v1/entities/{company}", as_of=before)["fields"]["website"] == "terse.example"


def test_existing_entities_are_recognised_by_a_new_identity_and_never_joined(owner):
    first, second, corrected = (owner.write("task", title=title) for title in ("Call", "call", "Tpyo"))
    owner.correct(corrected, "title", "Typo")
    company = owner.write("company", name="Example")

    ok(register(owner, "task", {}, identity=["title"]))

    assert [owner.write("task", title=title) for title in ("CALL", "typo")] == [first, corrected]
    assert [(each["entity_id"], each["duplicate_of"]) for each in owner.every("/v1/duplicates")] == [(second, first)]
    assert owner.write("company", name="Example") == company


def test_a_run_from_before_a_new_identity_still_vouches_for_its_entities(owner):
    first, second = owner.store(b"first"), owner.store(b"second")
    call, write_up = read_as(owner.actor, first, fact("task", "1", title="Call"), fact("task", "2", title="Write"))
    old_run_id = owner.read(f"/v1/sources/{first}")["current_run_id"]
    ok(register(owner, "task", {}, identity=["title"]))

    assert read_as(owner.actor, second, fact("task", title="Call")) == [call]
    read_as(owner.actor, second)
    assert owner.write("task", title="Call") == call

    read_as(owner.actor, first, fact("task", "2", title="Write"))
    read_as(owner.actor, first)
    ok(owner.post(f"/v1/runs/{old_run_id}/promote"))
    assert owner.write("task", title="Write") == write_up


def test_unknown_fields_of_live_observations_are_listed_until_they_are_added(owner):
    def unknown():
        return {each["entity_type"]: each["unknown_fields"] for each in owner.every("/v1/schemas")}["contact"]

    rows = "Name,Email,Floor,Locker\nFront Desk,desk@example.com,,A1\nNight Porter,porter@example.com,2,B2\n"
    source_id = owner.ingest(rows, "contacts.csv")["source_id"]
    owner.reinterpret(source_id)
    assert unknown() == [{"field": "Locker", "count": 2}, {"field": "Floor", "count": 1}]

    ok(register(owner, "contact", {"Locker": TEXT}))
    assert unknown() == [{"field": "Floor", "count": 1}]
    owner.delete(f"/v1/sources/{source_id}")
    owner.write("contact", name="Front Desk", badge="7")
    assert unknown() == [{"field": "badge", "count": 1}]


@pytest.mark.parametrize(
    ("entity_type", "header", "row"),
    [
        ("contact", "Name;Email", "Front Desk;desk@example.com"),
        ("transaction", "Date;Description;Amount", "2025-01-31;Coffee;-4,20"),
        ("task", "Task;Status;Due", "Call;open;2025-01-31"),
    ],
)
def test_unknown_fields_that_were_added_are_read_by_the_next_run(owner, entity_type, header, row):
    first = owner.ingest(f"{header};Cost Centre;Floor\n{row};A1;2\n", "rows.csv")
    assert first["unknown_field_count"] == 2

    ok(register(owner, entity_type, {"cost_centre": TEXT, "level": {"type": "integer", "title": "Floor"}}))
    run = owner.reinterpret(first["source_id"])

    (entity,) = owner.entities()
    assert entity["fields"] == first["entities"][0]["fields"] | {"cost_centre": "A1", "level": 2}
    assert (run["unknown_field_count"], run["needs_review"]) == (0, first["needs_review"])
    assert owner.read(f"/v1/entities/{entity['entity_id']}/provenance/cost_centre")["evidence"]["quote"] == "A1"


def test_a_table_is_read_as_an_own_type(owner):
    ok(register(owner, "tool", TOOL, identity=["serial"]))
    owner.ingest("Serial,Price\nA1,4.20\n", "tools.csv", interpretation_config='{"entity_type": "tool"}')
    assert owner.fields(owner.write("tool", serial="a1")) == {"serial": "a1", "price": "4.20"}


def test_extensions_add_up_and_saying_the_same_again_makes_no_version(owner):
    ok(register(owner, "invoice", {"project": TEXT}))
    extended = ok(register(owner, "invoice", {"total": TEXT, "site": TEXT}))
    assert owner.fields(owner.write("invoice", **INVOICE, project="Roof", site="North")).keys() >= {"project", "site"}
    assert refusal(write(owner, "invoice", project="Roof")) == (422, "SCHEMA_VIOLATION")

    for name in ("invoice", "contact"):
        shown = owner.read(f"/v1/schemas/{name}")
        body = {key: shown[key] for key in ("entity_type", "json_schema", "identity", "merge_policies")}
        response = owner.post("/v1/schemas", json=body)
        assert (response.status_code, response.json()["version"]) == (200, shown["version"])
    assert extended["version"] == 3


def test_rules_about_the_whole_entity_bind_a_write_but_not_a_correction_of_one_field(owner):
    json_schema = {"properties": TOOL, "additionalProperties": False, "dependentRequired": {"price": ["serial"]}}
    ok(owner.post("/v1/schemas", json={"entity_type": "tool", "json_schema": json_schema}))
    for properties in ({"price": "1"}, {"serial": "A1", "colour": "red"}):
        assert refusal(write(owner, "tool", **properties)) == (422, "SCHEMA_VIOLATION")
    ok(owner.correct(owner.write("tool", serial="A1"), "price", "1"))


def test_a_declaration_that_could_not_work_is_refused_naming_the_option(owner):
    bad = {
        "entity_type": ["Tool", "", "a/b", "x" * 65, "nul\0", 1],
        "json_schema": [
            *({}, [], {"type": "array"}, {"properties": []}, {"properties": {"a": 1}}, {"properties": {"a.b": {}}}),
            *({"properties": {"a": {"type": "banana"}}}, {"properties": {"a": {"title": "\ud800"}}}),
            *({"properties": TOOL, "required": ["other"]}, {"properties": TOOL, "required": "serial"}),
        ],
        "identity": ["serial", {"serial": 1}, 1, [[]], [1], ["other"], ["serial:banana"], ["serial?"], ["serial", []]],
        "merge_policies": [[], {"other": "latest"}, {"serial": "oldest"}, {"serial": "union"}, {"serial": []}],
    }
    for option, values in bad.items():
        for value in values:
            body = {"entity_type": "tool", "json_schema": {"properties": TOOL}, option: value}
            response = post(owner, "/v1/schemas", body)
            assert (*refusal(response), response.json()["field"]) == (400, "INVALID_REQUEST", option), value
    for definition in ({"type": "number"}, False):
        assert "built-in field `total`" in register(owner, "invoice", {"total": definition}).json()["detail"]
    assert all(each["built_in"] and each["version"] == 1 for each in owner.every("/v1/schemas"))


def test_simultaneous_versions_all_count(owner):
    versions = at_once(4, lambda number: ok(register(owner, "tool", {f"field_{number}": TEXT}))["version"])
    assert (sorted(versions), len(owner.read("/v1/schemas/tool")["json_schema"]["properties"])) == ([1, 2, 3, 4], 4)


def test_a_version_that_was_rolled_back_is_not_remembered(owner):
    def register_and_fail():
        with tenant_transaction(owner.actor):
            register_schema(actor=owner.actor, entity_type="tool", json_schema={"properties": {"lost": TEXT}})
            raise LookupError(schemas_of(owner.actor.user_id)["tool"])

    with pytest.raises(LookupError, match="lost"):
        register_and_fail()
    ok(register(owner, "tool", TOOL))
    assert owner.read("/v1/schemas/tool")["json_schema"]["properties"] == TOOL
