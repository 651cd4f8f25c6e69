from tests.support.routes.feed import WEBHOOK
from tests.support.routes.packages import NEW, REASON, let_expire, new_source

PACKAGE = "packages/{package_id}"


def contacts(samples):
    assert samples["entity_id"]
    return {"data": {"entity_type": "contact"}}


IDS = {}
REQUESTS = {
    ("post", f"{PACKAGE}/edit"): lambda _: {"data": NEW},
    ("post", f"{PACKAGE}/add"): contacts,
    ("post", f"{PACKAGE}/choose"): lambda samples: {"data": {"source_id": new_source(samples)}},
    ("post", f"{PACKAGE}/extend"): lambda _: {"data": REASON | {"until": "2999-01-01"}},
    ("post", f"{PACKAGE}/hold"): lambda _: {"data": REASON},
    ("post", f"{PACKAGE}/holds/{{hold_id}}/release"): lambda _: {"data": REASON},
    ("post", f"{PACKAGE}/purge"): lambda samples: {"ids": {"package_id": let_expire(samples.owner, samples["sealed"])}},
    ("post", "settings/webhooks/{webhook_id}/edit"): lambda _: {"data": {"url": WEBHOOK["url"]}},
}
