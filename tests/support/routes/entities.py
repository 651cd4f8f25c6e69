from tests.support.api import ok

IDS = {
    "entity_id": lambda samples: samples["run"]["entities"][0]["entity_id"],
    "observation_id": lambda samples: ok(samples.owner.correct(samples["entity_id"], "title", "Clerk"))[
        "observation_id"
    ],
    "field": lambda _: "name",
}
REQUESTS = {
    ("post", "v1/entities"): lambda _: {
        "json": {"entity_type": "task", "properties": {"title": "Call"}, "raw_content": "Call"}
    },
    ("post", "v1/entities/{entity_id}/corrections"): lambda _: {"json": {"field": "name", "value": "Changed"}},
}
