"""Joins what the windows said, so that a thing that runs across them, or is repeated, is one claim."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from interpretation.extractors.base import Notice
from interpretation.model.claims import BILLS, Cited, Claim, Node, leaves, plain, spans_of
from interpretation.model.locating import bare_fold, fold
from interpretation.model.replies import free_name

# How many characters may lie between the two parts of a thing that a window's end has cut through.
NEAR = 300


def join(windows: Iterable[list[Claim]]) -> list[Claim]:
    by_type: defaultdict[str, list[Claim]] = defaultdict(list)
    seen: set[object] = set()
    for claims in windows:
        # Only the first thing of its type in a window can go on from the last one before it.
        open_ends = {entity_type: earlier[-1] for entity_type, earlier in by_type.items() if earlier}
        for claim in sorted(claims, key=_position):
            if (signature := (claim.entity_type, _signature(claim.fields or {**claim.other}))) in seen:
                continue
            seen.add(signature)
            claim.fields = {name: _without_repeats(node) for name, node in claim.fields.items()}
            earlier, last = by_type[claim.entity_type], open_ends.pop(claim.entity_type, None)
            same = _same_entity(earlier, claim) or (last if last and _continues(last, claim) else None)
            if same:
                _merge(same, claim)
            else:
                earlier.append(claim)
    return sorted((claim for claims in by_type.values() for claim in claims), key=_position)


def _position(claim: Claim) -> tuple[bool, int, str]:
    spans = claim.spans
    return not spans, min((span.start for span in spans), default=0), repr(plain(claim.fields))


def _signature(node: Node) -> object:
    """Equal values in the same places. Equal rows in different places are different things."""
    return frozenset((path, repr(cited.value), cited.span) for path, cited in leaves(node))


def _without_repeats(node: Node) -> Node:
    """A row that the model gave twice and the text has once. Without a place there is no telling, so those stay."""
    if not isinstance(node, list):
        return node
    return list({_signature(item) if spans_of(item) else index: item for index, item in enumerate(node)}.values())


def _same_entity(earlier: list[Claim], claim: Claim) -> Claim | None:
    """For the types that a document names again and again."""
    if claim.entity_type == "document":
        return next(iter(earlier), None)
    if claim.entity_type in BILLS:
        party, name, _ = BILLS[claim.entity_type]
        rivals = {party}
    elif claim.entity_type == "company":
        name, rivals = "name", {"tax_id"}
    else:
        return None
    named_alike = (
        other
        for other in earlier
        if name in other.fields and name in claim.fields and _equal(other.fields[name], claim.fields[name])
    )
    return next((other for other in named_alike if not rivals & _conflicts(other, claim)), None)


def _continues(last: Claim, claim: Claim) -> bool:
    conflicts = _conflicts(last, claim)
    is_fragment = any(each.schema.missing(each.fields) for each in (last, claim))
    if claim.entity_type in BILLS:
        party, number, _ = BILLS[claim.entity_type]
        return not conflicts or (is_fragment and not conflicts & {party, number})
    # Two people must not become one, so here a difference counts in a list of keys, and without evidence too.
    keys = {name for rule in claim.identity for name in rule}
    shared = last.fields.keys() & claim.fields.keys()
    single = {name for name in shared if name in keys or isinstance(claim.fields[name], Cited)}
    if not all(_equal(last.fields[name], claim.fields[name]) for name in single):
        return False
    if is_fragment or claim.schema.count_repeats:
        return is_fragment
    is_near = bool(last.spans and claim.spans) and min(claim.spans).start - max(last.spans).end <= NEAR
    return is_near or not keys or bool(shared & {*keys, *claim.schema.required})


def _conflicts(first: Claim, second: Claim) -> set[str]:
    """The single values that both claims have evidence for, and that differ."""
    return {
        name
        for name, node in second.fields.items()
        if isinstance(node, Cited) and isinstance(other := first.fields.get(name), Cited)
        if node.span and other.span and not _equal(node, other)
    }


def _equal(first: Node, second: Node) -> bool:
    if not (isinstance(first, Cited) and isinstance(second, Cited) and first.valid and second.valid):
        return bool(plain(first) == plain(second))
    if first.kind in ("money", "decimal"):
        return Decimal(first.value) == Decimal(second.value)
    if first.kind == "text":
        return (bare_fold(first.value) or fold(first.value)) == (bare_fold(second.value) or fold(second.value))
    return bool(first.value == second.value)


def _merge(claim: Claim, later: Claim) -> None:
    for name, node in later.fields.items():
        known = claim.fields.get(name)
        claim.fields[name] = node if known is None else _merged(claim, name, known, node)
    add_extras(claim, later)


def add_extras(claim: Claim, later: Claim) -> None:
    """Different values under one name are all kept."""
    for name, cited in later.other.items():
        if name not in claim.other or not _equal(claim.other[name], cited):
            claim.other[free_name(name, claim.other)] = cited


def _merged(claim: Claim, name: str, known: Node, later: Node) -> Node:
    if isinstance(known, list) and isinstance(later, list):
        signatures, values = set(map(_signature, known)), plain(known)
        return known + [
            item
            for item in later
            if _signature(item) not in signatures and (spans_of(item) or plain(item) not in values)
        ]
    if isinstance(known, dict) and isinstance(later, dict):
        return known | {
            key: _merged(claim, name, known[key], part) if key in known else part for key, part in later.items()
        }
    if not spans_of(known) or not spans_of(later):
        return later if spans_of(later) else known
    if _equal(known, later) or claim.entity_type == "document":
        return known
    # A bill's sums come at its end, and all else at its head.
    kept, other = (later, known) if isinstance(later, Cited) and later.kind == "money" else (known, later)
    message = (
        f"Parts of the document give `{name}` as {plain(kept)!r:.80} and as {plain(other)!r:.80}. "
        "The first of these was kept. Confirm or correct it."
    )
    claim.notices.append(Notice("CONFLICTING_VALUES", message, name))
    return kept
