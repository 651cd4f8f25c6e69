FIELD = "entities/{entity_id}/fields/{field}"

IDS = {}
REQUESTS = {("post", FIELD): lambda _: {"data": {"layout": "single", "value": "Changed"}}}
