"""Writes that go on behind the caller's back must look as if they had not."""

import pytest
from django.db import DataError

from quotas.models import Usage
from tenants.scope import tenant_transaction
from tenants.statements import ask, execute, write, writing_behind

SLOW_ADD = "UPDATE storage_usage SET total_bytes = total_bytes * 10 + 6 / %(by)s WHERE pg_sleep(0.02) IS NOT NULL"


@pytest.fixture(params=[True, False])
def large(request):
    return request.param


def test_every_read_sees_the_writes_before_it_in_order(owner, large):
    with tenant_transaction(owner.actor), writing_behind(large=large):
        write(SLOW_ADD, {"by": 6})
        write(SLOW_ADD, {"by": 3})
        assert Usage.objects.get().total_bytes == 12
        write(SLOW_ADD, {"by": 2})
        assert execute("SELECT total_bytes FROM storage_usage", {}) == [(123,)]
        write(SLOW_ADD, {"by": 1})
    assert owner.usage()["total_bytes"] == 1236


def test_a_write_that_fails_fails_its_transaction_with_its_own_error(owner, large):
    def fail_halfway():
        with tenant_transaction(owner.actor), writing_behind(large=large):
            for divisor in (1, 0, 2):
                write(SLOW_ADD, {"by": divisor})

    with pytest.raises(DataError, match="division by zero"):
        fail_halfway()
    assert owner.usage()["total_bytes"] == 0


def test_a_query_asked_early_sees_the_writes_before_it_and_none_after(owner, large):
    with tenant_transaction(owner.actor), writing_behind(large=large):
        write(SLOW_ADD, {"by": 6})
        rows = ask("SELECT total_bytes FROM storage_usage", {})
        write(SLOW_ADD, {"by": 3})
        assert rows() == [(1,)]


def test_a_query_behind_a_failed_write_raises_that_writes_error(owner, large):
    def ask_too_late():
        with tenant_transaction(owner.actor), writing_behind(large=large):
            write(SLOW_ADD, {"by": 0})
            ask("SELECT 1", {})()

    with pytest.raises(DataError, match="division by zero"):
        ask_too_late()


@pytest.mark.parametrize("texts", [[], [None], [""], ["a", None, 'ü "{,}\\ 😀', "NULL"]])
def test_an_array_of_text_arrives_as_it_is(owner, texts):
    with tenant_transaction(owner.actor):
        assert execute("SELECT %(texts)b::text[]", {"texts": texts}) == [(texts,)]
