"""Sharing out the senders. One thread does all the database work, and each turn gets a thread for its requests."""

import logging
import threading
from collections import Counter
from contextlib import suppress
from queue import Empty, SimpleQueue
from uuid import UUID

from neotoma.webhooks.sending import Attempt, send_in_order
from neotoma.webhooks.turns import Turn, due_webhooks, end_turn, take_turn

logger = logging.getLogger(__name__)

MAX_SENDERS = 200
SENDERS_PER_TENANT = 4


class Dispatcher:
    """Any number may run at once, on any hosts: the leases in the rows keep them apart."""

    def __init__(self) -> None:
        self._sending: Counter[UUID] = Counter()
        self._ended: SimpleQueue[tuple[Turn, list[Attempt]]] = SimpleQueue()

    @property
    def busy(self) -> bool:
        return bool(self._sending)

    def start_turns(self) -> None:
        for user_id, webhook_id in due_webhooks():
            has_room = self._sending[user_id] < SENDERS_PER_TENANT and self._sending.total() < MAX_SENDERS
            if has_room and (turn := take_turn(user_id, webhook_id)):
                threading.Thread(target=self._send, args=(turn,), name="webhook-sender", daemon=True).start()
                self._sending[user_id] += 1

    def end_turns(self, seconds: float) -> None:
        """Record all that have ended, waiting so long for the first."""
        with suppress(Empty):
            while True:
                turn, attempts = self._ended.get(timeout=seconds)
                seconds = 0
                self._sending -= Counter([turn.webhook.user_id])
                if attempts:
                    end_turn(turn, attempts)

    def _send(self, turn: Turn) -> None:
        attempts = []
        try:
            attempts = send_in_order(turn.webhook, turn.feed.links)
        except Exception:
            # The lease runs out, and the turn is taken again.
            logger.exception("Sending to webhook %s ran into a fault", turn.webhook.id)
        self._ended.put((turn, attempts))
