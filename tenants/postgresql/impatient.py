"""A connection for requests, which must get an answer even from a database that has frozen."""

from typing import Any

import psycopg
from psycopg import errors, pq

# A transaction's first statement only sets its scope. Later ones may wait for locks, or do real work.
FIRST_ANSWER_SECONDS = 4
ANSWER_SECONDS = 120


class ImpatientConnection(psycopg.Connection[Any]):
    """TCP keepalives notice a host that is gone, but not a server that is there and silent."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        idle = self.pgconn.transaction_status == pq.TransactionStatus.IDLE
        options.setdefault("timeout", FIRST_ANSWER_SECONDS if idle else ANSWER_SECONDS)
        try:
            return super().wait(gen, *arguments, **options)
        except errors._WaitTimeout:
            self.pgconn.finish()
            raise errors.ConnectionTimeout("The database did not answer.") from None
