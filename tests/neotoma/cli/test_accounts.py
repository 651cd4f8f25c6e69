"""`neotoma tenant` and `neotoma token`."""

from tests.support.commands import Commands


def test_an_operator_manages_tenants_and_tokens(database):
    run = Commands()
    created = run.json("tenant", "create", "a@example.com", "--tier", "pro")
    usage = run.json("tenant", "set", "a@example.com", "--interpretation-limit", "7")
    token = run.json("token", "create", "a@example.com", "--scope", "read")
    run("token", "revoke", "a@example.com", token["token_id"])
    listed = run.json("token", "list", "a@example.com")["results"]

    assert (usage["user_id"], usage["tier"], usage["interpretation_limit_month"]) == (created["user_id"], "pro", 7)
    assert [(each["prefix"], each["scope"], each["revoked"]) for each in listed] == [
        (created["token"][:9], "write", False),
        (token["token"][:9], "read", True),
    ]
