"""Lists and search follow whatever happens to an entity or its type."""

from tests.support.api import ok


def register(owner, **properties):
    json_schema = {"properties": properties, "$defs": {"price": {"type": "string", "format": "money"}}}
    ok(owner.post("/v1/schemas", json={"entity_type": "part", "json_schema": json_schema}))


def ids(owner, path="/v1/entities", **query):
    return [each["entity_id"] for each in owner.every(path, **query)]


def test_a_tenants_own_type_is_filtered_by_the_kinds_of_its_fields(owner):
    sizes = {"type": "array", "items": {"type": "integer"}}
    register(owner, weight={"type": "number"}, sold={"type": "boolean"}, grade={"enum": ["a", "b"]}, sizes=sizes)
    heavy = owner.write("part", weight=10, sold=True, grade="a", sizes=[8, 100])
    light = owner.write("part", weight=2.5e-3, sold=False, grade="b", sizes=[9])

    assert ids(owner, order="weight") == [light, heavy]
    for name, value in {"weight": "10.0", "sold": "true", "grade": "a", "sizes.gt": "20"}.items():
        assert ids(owner, **{f"field.{name}": value}) == [heavy], name


def test_a_new_version_sorts_older_entities_by_its_kinds_and_fields(owner):
    register(owner, price={"type": "string"})
    ten, nine = owner.write("part", price="10"), owner.write("part", price="9")
    assert ids(owner, order="price") == [ten, nine]

    register(owner, price={"$ref": "#/$defs/price"}, colour={"type": "string"})
    red = owner.write("part", colour="red")
    assert (ids(owner, order="price"), ids(owner, order="colour")) == ([nine, ten, red], [red, ten, nine])


def test_a_merged_entity_is_found_as_its_survivor_and_a_deleted_one_not_at_all(owner):
    run = owner.ingest(b"name,email\nQuill Example,quill@example.com\n", "contacts.csv")
    first = run["entities"][0]["entity_id"]
    second, third = owner.write("contact", title="Clerk"), owner.write("contact", title="Chief")

    def everywhere():
        return [
            ids(owner, "/v1/search", q="quill", kind="entity"),
            ids(owner, **{"field.name": "Quill Example"}),
            ids(owner, source_id=run["source_id"]),
            ids(owner, source_id=run["source_id"], order="name"),
        ]

    for merged, into in ((first, second), (second, third)):
        ok(owner.post(f"/v1/entities/{merged}/merge", json={"into": into}))
    assert everywhere() == [[third]] * 4
    assert owner.delete(f"/v1/entities/{third}").is_success
    assert everywhere() == [[]] * 4
    for path in (f"{third}/restore", f"{first}/unmerge"):
        ok(owner.post(f"/v1/entities/{path}"))
    assert everywhere() == [[first]] * 4
