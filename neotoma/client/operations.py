"""Everything that a client can do."""

from neotoma.client.on_entities import EntityOperations
from neotoma.client.on_jobs import JobOperations
from neotoma.client.on_sources import SourceOperations


class Client(SourceOperations, EntityOperations, JobOperations):
    """Replies are the JSON of the REST API. `call`, `listing` and `download` reach the routes that have no method."""
