from tests.chaos.storm import storm


def test_every_promise_holds_while_each_part_is_killed_twice():
    figures = storm(kills=10, tenants=4, seed=1)
    assert figures["Killed"] == dict.fromkeys(("web", "worker", "broker", "database", "S3"), 2)
    assert figures["Acknowledged"]["uploads"] > 4
    assert figures["Runs"]["completed"] > 4
