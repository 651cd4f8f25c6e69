import pytest

from neotoma.accounts import actor_for, create_tenant, create_token, revoke_token
from neotoma.standing import set_staff, suspend_tenant
from tenants.errors import NeotomaError
from tenants.tokens import authenticate
from tests.support.api import Api, refusal


def test_only_a_digest_of_the_secret_is_stored(owner, superuser):
    (row,) = superuser.execute("SELECT tokens::text FROM tokens").fetchone()
    assert owner.token[:9] in row
    assert owner.token[:12] not in row


def test_a_revoked_token_stops_working_and_the_others_do_not(owner):
    issued = create_token(actor=owner.actor)
    assert Api(issued.secret).get("/v1/usage").is_success

    revoke_token(actor=owner.actor, token_id=issued.token_id)

    assert refusal(Api(issued.secret).get("/v1/usage")) == (401, "UNAUTHENTICATED")
    assert owner.get("/v1/usage").is_success


def test_no_lease_outlasts_a_revocation_or_a_suspension(owner, settings):
    settings.TOKEN_LEASE = 0.3
    issued = create_token(actor=owner.actor)
    authenticate(issued.secret)
    revoke_token(actor=owner.actor, token_id=issued.token_id)
    with pytest.raises(NeotomaError, match="revoked"):
        authenticate(issued.secret)

    set_staff(actor=owner.actor, staff=True)
    assert authenticate(owner.token).is_staff
    set_staff(actor=owner.actor, staff=False)
    assert not authenticate(owner.token).is_staff

    suspend_tenant(actor=owner.actor)
    with pytest.raises(NeotomaError, match="suspended"):
        authenticate(owner.token)


def test_a_token_under_lease_is_not_looked_up_again(owner, settings, django_assert_num_queries):
    settings.TOKEN_LEASE = 3600
    bearer = authenticate(owner.token)
    with django_assert_num_queries(0):
        assert authenticate(owner.token) == bearer


def test_a_tenant_cannot_revoke_anothers_token(owner, outsider):
    issued = create_token(actor=owner.actor)
    with pytest.raises(NeotomaError, match="no such token"):
        revoke_token(actor=outsider.actor, token_id=issued.token_id)


def test_a_suspended_tenant_is_turned_away(owner, superuser):
    superuser.execute("UPDATE users SET is_active = false")
    assert refusal(owner.get("/v1/usage")) == (403, "FORBIDDEN")


@pytest.mark.parametrize("header", ["Bearer", "Basic abc", "Bearer nt_unknown", "Bearer \x00\x01"])
def test_a_bad_authorization_header_is_unauthenticated(database, header):
    assert refusal(Api().get("/v1/usage", headers={"Authorization": header})) == (401, "UNAUTHENTICATED")


def test_an_address_names_one_tenant_whatever_its_case(owner):
    assert actor_for("OWNER@Example.com").user_id == owner.actor.user_id
    with pytest.raises(NeotomaError, match="a tenant already"):
        create_tenant(email="Owner@example.com")


@pytest.mark.parametrize(("options", "reason"), [({"email": "nobody"}, "not an email"), ({"tier": "gold"}, "no tier")])
def test_a_refused_tenant_leaves_nothing(database, superuser, options, reason):
    with pytest.raises(NeotomaError, match=reason):
        create_tenant(**{"email": "new@example.com"} | options)
    assert superuser.execute("SELECT count(*) FROM users").fetchone() == (0,)
