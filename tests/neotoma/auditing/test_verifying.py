from neotoma.auditing.verifying import verify_tenant
from tests.support.samples import CONTACTS_CSV


def test_a_sound_tenant_has_no_problems(owner):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    owner.write("task", title="Large", description="word " * 20_000)
    report = verify_tenant(owner.actor.user_id)
    assert report.problems == []
    assert report.head.hash == owner.every("/v1/events")[-1]["hash"]
