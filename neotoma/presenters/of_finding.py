"""Search results."""

from neotoma import shapes
from observations.finding.searching import Hit, Hits


def search_hit(hit: Hit) -> shapes.SearchHit:
    shown: shapes.SearchHit = {
        "kind": hit.kind,
        "snippet": hit.snippet,
        "highlights": [list(span) for span in hit.highlights],
        "score": round(hit.score, 4),
    }
    if hit.entity_type is not None:
        shown["entity_id"], shown["entity_type"] = str(hit.id), hit.entity_type
    if hit.span is not None:
        shown["source_id"], shown["file_name"], shown["span"] = str(hit.id), hit.file_name, list(hit.span)
    return shown


def search_warnings(found: Hits) -> list[shapes.RunWarning]:
    message = "Source {} is a large table. All its facts were searched, but only the beginning of its text."
    return [
        {"code": "TEXT_PARTLY_SEARCHED", "message": message.format(source_id), "field": None}
        for source_id in found.partly_indexed
    ]
