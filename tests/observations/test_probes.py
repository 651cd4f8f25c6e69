"""Looking up a few entities must not read the whole tenant, whatever the planner believes of its size."""

import re

from tests.support.servers import PROJECT

CAST_IN_A_CONDITION = re.compile(r"\b(?:WHERE|AND|ON) [\w.{}]+ = \w+\.\w+::uuid")


def test_no_statement_casts_the_id_that_it_probes_an_index_with():
    """PostgreSQL 15 uses no index for that under row-level security. `= (SELECT wanted.id::uuid)` is fine."""
    paths = [path for package in PROJECT.glob("*/__init__.py") for path in package.parent.rglob("*.py")]
    assert CAST_IN_A_CONDITION.search("WHERE user_id = %s AND o.id = wanted.id::uuid")
    assert len(paths) > 100
    assert [str(path) for path in paths if CAST_IN_A_CONDITION.search(path.read_text())] == []
