"""Writes that go on behind the caller's back must look as if they had not."""

import pytest
from django.db import DataError

from quotas.models import Usage
from tenants.scope import tenant_transaction
from tenants.statements import execute, write, writing_behind

SLOW_ADD = "UPDATE storage_usage SET total_bytes = total_bytes * 10 + 6 / %(by)s WHERE pg_sleep(0.02) IS NOT NULL"


def test_every_read_sees_the_writes_before_it_in_order(owner):
    with tenant_transaction(owner.actor), writing_behind():
        write(SLOW_ADD, {"by": 6})
        write(SLOW_ADD, {"by": 3})
        assert Usage.objects.get().total_bytes == 12
        write(SLOW_ADD, {"by": 2})
        assert execute("SELECT total_bytes FROM storage_usage", {}) == [(123,)]
        write(SLOW_ADD, {"by": 1})
    assert owner.usage()["total_bytes"] == 1236


def test_a_write_that_fails_fails_its_transaction_with_its_own_error(owner):
    def fail_halfway():
        with tenant_transaction(owner.actor), writing_behind():
            for divisor in (1, 0, 2):
                write(SLOW_ADD, {"by": divisor})

    with pytest.raises(DataError, match="division by zero"):
        fail_halfway()
    assert owner.usage()["total_bytes"] == 0
