"""The hash chain, and its head."""

from collections.abc import Iterator
from dataclasses import dataclass

from ledger.chain import GENESIS, hash_after, payload_is_intact
from ledger.models import Event, Head
from neotoma.auditing.checks import WHOLE, Check, Keys, Problem, whole
from tenants.scope import Actor, snapshot_transaction

SLICE = 1_000


@dataclass(frozen=True)
class ChainHead:
    """An event's hash, in hex, vouches for every event up to it."""

    sequence: int
    hash: str

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"


def head_of(actor: Actor) -> ChainHead:
    """The last event that is there, whatever `ledger_heads` says."""
    with snapshot_transaction(actor):
        sequence, digest = Event.objects.order_by("sequence").values_list("sequence", "hash").last() or (0, GENESIS)
    return ChainHead(sequence, bytes(digest).hex())


def against_saved_head(actor: Actor, saved: ChainHead) -> Iterator[Problem]:
    """A chain that was cut short, or hashed anew, is consistent in itself. Only a head kept elsewhere shows it."""
    with snapshot_transaction(actor):
        digest = Event.objects.filter(sequence=saved.sequence).values_list("hash", flat=True).first()
    if digest is None:
        yield Problem("event", str(saved.sequence), "was the head when that was saved, and is gone")
    elif bytes(digest).hex() != saved.hash:
        yield Problem("event", str(saved.sequence), "does not have the saved hash: it or an earlier one was rewritten")


def _sequences(after: str) -> list[str]:
    rows = Event.objects.filter(sequence__gt=after) if after else Event.objects.all()
    return [_key(sequence) for sequence in rows.order_by("sequence").values_list("sequence", flat=True)[:SLICE]]


def _key(sequence: int) -> str:
    return f"{sequence:019}"


def _links(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    """Each event is held against the stored hash of the one before, so one break does not hide the next."""
    with snapshot_transaction(actor):
        events = Event.objects.order_by("sequence")
        before = events.filter(sequence__lt=keys[0], sequence__gt=0).values_list("sequence", "hash").last()
        last, stored = before or (0, GENESIS)
        computed = stored
        for event in events.filter(sequence__range=(int(keys[0]), int(keys[-1]))).iterator(250):
            key = _key(event.sequence)
            if event.sequence > last + 1:
                more = event.sequence - last - 2
                fault = f"is missing, as are the {more:,} after it" if more else "is missing"
                yield Problem("event", str(last + 1), fault, part_of=key)
                computed, linked = event.hash, True
            else:
                # If it was the previous hash that was altered, the blame stays there.
                candidates = [hash_after(bytes(previous), event) for previous in {stored, computed}]
                linked = event.hash in candidates
                computed = event.hash if linked else hash_after(bytes(stored), event)
            if not (linked and payload_is_intact(event)):
                yield Problem("event", str(event.sequence), "was altered", part_of=key)
            if event.sequence > 0:
                last, stored = event.sequence, event.hash


def _end(actor: Actor, keys: list[str]) -> Iterator[Problem]:
    with snapshot_transaction(actor):
        recorded, found = Head.objects.first(), head_of(actor)
    if recorded is None:
        yield Problem("ledger", str(actor.user_id), "has no head", part_of=WHOLE)
    elif recorded.sequence > found.sequence:
        fault = f"is missing: the chain ends at {found.sequence}, and its head is at {recorded.sequence}"
        yield Problem("event", str(found.sequence + 1), fault, part_of=WHOLE)
    elif ChainHead(recorded.sequence, bytes(recorded.hash).hex()) != found:
        yield Problem("ledger", str(actor.user_id), "has a head that is not its last event", part_of=WHOLE)


EVENTS = Check("events", "event", Keys(SLICE, _sequences), _links)
HEAD = Check("head", "ledger", whole, _end)
