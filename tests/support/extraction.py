"""Runs the pure readers and extractors on a file, and checks what must hold for every format."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from interpretation.extractors.base import Attachment, Fact, Notice, Options, TableSummary
from interpretation.formats import interpret
from interpretation.readers.base import InputFile
from interpretation.readers.limits import Limits


@dataclass
class Extraction:
    format: str
    text: str
    facts: list = field(default_factory=list)
    notices: list = field(default_factory=list)
    tables: list = field(default_factory=list)
    attachments: list = field(default_factory=list)

    def fields(self, entity_type):
        return [fact.fields for fact in self.facts if fact.entity_type == entity_type]

    @property
    def codes(self):
        return {notice.code for notice in self.notices}

    @property
    def needs_review(self):
        return any(notice.review for notice in self.notices)


def extract(content, file_name="upload", *, mime_type="application/octet-stream", limits=None, **options):
    """None when no reader takes the file. `notices` includes the facts' own; `attachments` are (finding, bytes)."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "source")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        interpreted = interpret(InputFile(path, file_name, mime_type, limits or Limits()), Options(**options))
        if interpreted is None:
            return None
        result = Extraction(interpreted.format, "".join(interpreted.reading.text()))
        for finding in interpreted.findings:
            match finding:
                case Fact():
                    check_fact(finding, result.text)
                    result.facts.append(finding)
                    result.notices += finding.notices
                case Notice():
                    result.notices.append(finding)
                case TableSummary():
                    result.tables.append(finding)
                case Attachment():
                    with finding.open() as stream:
                        result.attachments.append((finding, stream.read()))
    anchors = [(fact.entity_type, fact.anchor) for fact in result.facts if fact.anchor is not None]
    assert len(anchors) == len(set(anchors)), "two facts share an anchor, and would become one entity"
    return result


def check_fact(fact, text):
    assert 0 <= fact.confidence <= 1
    for key, place in fact.evidence.items():
        assert text[place.start : place.end] == place.quote, key
        assert key.partition(".")[0] in fact.fields or key in fact.unknown_fields, key
