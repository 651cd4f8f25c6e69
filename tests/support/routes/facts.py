from tests.support.routes.entities import merged_entity

FIELD = "entities/{entity_id}/fields/{field}"

IDS = {}
REQUESTS = {
    ("post", "entities/{entity_id}/unmerge"): lambda samples: {"ids": {"entity_id": merged_entity(samples)}},
    ("post", FIELD): lambda _: {"data": {"layout": "single", "value": "Changed"}},
}
