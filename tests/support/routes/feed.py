from tests.support.api import ok

# Turned off, so that its name is never looked up and nothing is sent.
WEBHOOK = {"url": "https://receiver.invalid/events", "enabled": False}

IDS = {"webhook_id": lambda samples: ok(samples.owner.post("/v1/webhooks", json=WEBHOOK))["webhook_id"]}
REQUESTS = {
    ("post", "v1/webhooks"): lambda _: {"json": WEBHOOK},
    ("patch", "v1/webhooks/{webhook_id}"): lambda _: {"json": {"description": "Accounting"}},
}
