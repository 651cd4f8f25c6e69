import pytest

from interpretation.extractors.base import Options
from interpretation.model.base import Document, Endpoint
from interpretation.model.extractor import extract
from interpretation.readers.base import Place
from observations.schemas.registry import builtin_schemas
from tests.support.model_endpoint import ModelEndpoint


class MemoryJournal:
    def __init__(self):
        self.calls = []

    @property
    def steps(self):
        return [call.step_id for call in self.calls]

    def recall(self, step_id, input_hash):
        return next((c.reply for c in self.calls if (c.step_id, c.input_hash) == (step_id, input_hash)), None)

    def keep(self, call):
        assert self.recall(call.step_id, call.input_hash) is None
        self.calls.append(call)

    def tokens_used(self):
        return sum(call.input_tokens + call.output_tokens for call in self.calls)

    def check(self):
        pass


@pytest.fixture
def endpoint():
    with ModelEndpoint() as server:
        yield server


@pytest.fixture
def journal():
    return MemoryJournal()


@pytest.fixture
def read(endpoint, journal):
    """Extracts from a text, and checks that all evidence cuts out its quote and all fields are valid."""

    def run(text, answer=None, *, schemas=None, options=None, images=(), rule_facts=(), **settings):
        if answer is not None:
            endpoint.answer = answer if callable(answer) else lambda request: answer
        schemas = builtin_schemas() | (schemas or {})
        document = Document(text, "upload.txt", lambda a, b: Place(a, b, text[a:b]), images, rule_facts)
        target = Endpoint(**{"model": "small", "base_url": endpoint.url, "api_key": "test-key"} | settings)
        reading = extract(document, schemas, options or Options(), target, journal)
        for fact in reading.facts:
            assert all(text[place.start : place.end] == place.quote != "" for place in fact.evidence.values())
            assert not schemas[fact.entity_type].violations(fact.fields)
        return reading

    return run
