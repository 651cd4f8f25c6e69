IDS = {}
REQUESTS = {("get", "v1/search"): lambda _: {"params": {"q": "example"}}}
