from tests.support.api import ok

TASK = {"entity_type": "task", "properties": {"title": "Call"}}


def another_contact(samples):
    return samples.owner.write("contact", name="Front Desk")


def merged_entity(samples):
    entity_id = another_contact(samples)
    ok(samples.owner.post(f"/v1/entities/{entity_id}/merge", json={"into": another_contact(samples)}))
    return entity_id


def deleted_entity(samples):
    entity_id = another_contact(samples)
    assert samples.owner.delete(f"/v1/entities/{entity_id}").is_success
    return entity_id


IDS = {
    "entity_id": lambda samples: samples["run"]["entities"][0]["entity_id"],
    "deleted_entity_id": deleted_entity,
    "observation_id": lambda samples: ok(samples.owner.correct(samples["entity_id"], "title", "Clerk"))[
        "observation_id"
    ],
    "field": lambda _: "name",
    "entity_type": lambda _: "contact",
}
REQUESTS = {
    ("post", "v1/entities"): lambda _: {"json": TASK | {"raw_content": "Call"}},
    ("post", "v1/entities/batch"): lambda _: {"json": {"entities": [TASK, TASK]}},
    ("post", "v1/entities/{entity_id}/corrections"): lambda _: {"json": {"field": "name", "value": "Changed"}},
    ("post", "v1/entities/{entity_id}/merge"): lambda samples: {"json": {"into": another_contact(samples)}},
    ("post", "v1/entities/{entity_id}/unmerge"): lambda samples: {"ids": {"entity_id": merged_entity(samples)}},
    ("post", "v1/entities/{entity_id}/restore"): lambda samples: {"ids": {"entity_id": samples["deleted_entity_id"]}},
    ("post", "v1/schemas"): lambda _: {
        "json": {"entity_type": "tool", "json_schema": {"properties": {"serial": {"type": "string"}}}}
    },
}
