"""Creating, changing and deleting webhooks, and reading what became of their deliveries."""

from collections.abc import Sequence
from uuid import UUID

import httpx
from django.db import connection
from django.utils import timezone

from ledger.events import EventType, append, digest_of
from ledger.feed import check_patterns, current_head
from neotoma.models import Delivery, Webhook
from neotoma.webhooks.signing import new_secret
from sources.outbound import addresses_of, is_web_url
from tenants.errors import Code, NeotomaError, invalid, not_found
from tenants.paging import FIRST_PAGE, Page, PageRequest, paginate
from tenants.scope import Actor, release_connection, require_write, tenant_transaction
from tenants.storable import why_unstorable

MAX_WEBHOOKS = 20
MAX_URL = 2000
MAX_DESCRIPTION = 500


def create_webhook(
    *,
    actor: Actor,
    url: str,
    event_types: Sequence[str] = (),
    description: str = "",
    enabled: bool = True,
    since: int | None = None,
) -> Webhook:
    """It gets the events after `since`, by default those from its own creation on. No `event_types` means all."""
    require_write(actor)
    _check(url, event_types, description, reach=enabled)
    with tenant_transaction(actor), connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext('webhooks'), hashtext(%s))", [str(actor.user_id)])
        if Webhook.objects.count() >= MAX_WEBHOOKS:
            raise NeotomaError(Code.LIMIT_EXCEEDED, f"A tenant may have {MAX_WEBHOOKS} webhooks. Delete one first.")
        webhook = Webhook.objects.create(
            user_id=actor.user_id,
            url=url,
            event_types=list(event_types),
            description=description,
            enabled=enabled,
            secret=new_secret(),
            position=_position(since),
        )
        record(actor, EventType.WEBHOOK_CREATED, webhook)
    return webhook


def update_webhook(
    *,
    actor: Actor,
    webhook_id: UUID,
    url: str | None = None,
    event_types: Sequence[str] | None = None,
    description: str | None = None,
    enabled: bool | None = None,
    since: int | None = None,
) -> Webhook:
    """Change what is given. `since` replays or skips events. A delivery that was failing starts afresh, at once."""
    require_write(actor)
    before = get_webhook(actor=actor, webhook_id=webhook_id)
    reach = enabled if enabled is not None else before.enabled and url is not None
    _check(before.url if url is None else url, event_types or (), description or "", reach=reach)
    given = {"url": url, "description": description, "enabled": enabled}
    with tenant_transaction(actor):
        webhook = _lock(webhook_id)
        vars(webhook).update({name: value for name, value in given.items() if value is not None})
        if event_types is not None:
            webhook.event_types = list(event_types)
        if since is not None:
            webhook.position = _position(since)
        if webhook.enabled:
            webhook.disabled_reason = None
        webhook.failures, webhook.due_at = 0, timezone.now()
        webhook.revision += 1
        webhook.save()
        record(actor, EventType.WEBHOOK_UPDATED, webhook)
    return webhook


def rotate_secret(*, actor: Actor, webhook_id: UUID) -> Webhook:
    """For a day, deliveries are signed with the old secret as well, so that the receiver can change over."""
    require_write(actor)
    with tenant_transaction(actor):
        webhook = _lock(webhook_id)
        webhook.previous_secret, webhook.secret, webhook.rotated_at = webhook.secret, new_secret(), timezone.now()
        webhook.save(update_fields=["previous_secret", "secret", "rotated_at"])
        append(actor, EventType.WEBHOOK_UPDATED, webhook.id, secret_rotated=True)
    return webhook


def delete_webhook(*, actor: Actor, webhook_id: UUID) -> None:
    """Its delivery log goes with it."""
    require_write(actor)
    with tenant_transaction(actor):
        webhook = _lock(webhook_id)
        Delivery.objects.filter(webhook_id=webhook_id).delete()
        webhook.delete()
        append(actor, EventType.WEBHOOK_DELETED, webhook_id)


def get_webhook(*, actor: Actor, webhook_id: UUID) -> Webhook:
    with tenant_transaction(actor):
        return _found(Webhook.objects.filter(id=webhook_id).first())


def list_webhooks(*, actor: Actor, page: PageRequest = FIRST_PAGE) -> Page[Webhook]:
    with tenant_transaction(actor):
        return paginate(Webhook.objects.all(), page, "id")


def list_deliveries(
    *, actor: Actor, webhook_id: UUID, succeeded: bool | None = None, page: PageRequest = FIRST_PAGE
) -> Page[Delivery]:
    """Newest first."""
    deliveries = Delivery.objects.filter(webhook_id=webhook_id)
    with tenant_transaction(actor):
        get_webhook(actor=actor, webhook_id=webhook_id)
        return paginate(
            deliveries if succeeded is None else deliveries.filter(error__isnull=succeeded), page, "-number"
        )


def record(actor: Actor, event_type: EventType, webhook: Webhook) -> None:
    """A URL may hold a credential, so the ledger gets its digest."""
    append(
        actor,
        event_type,
        webhook.id,
        url_digest=digest_of(webhook.url),
        event_types=webhook.event_types,
        enabled=webhook.enabled,
        disabled_reason=webhook.disabled_reason,
        position=webhook.position,
    )


def _lock(webhook_id: UUID) -> Webhook:
    return _found(Webhook.objects.select_for_update().filter(id=webhook_id).first())


def _found(webhook: Webhook | None) -> Webhook:
    if webhook is None:
        raise not_found("webhook")
    return webhook


def _position(since: int | None) -> int:
    head, _ = current_head()
    if since is not None and not 0 <= since <= head:
        raise invalid("since", f"must be between 0 and the ledger's last sequence number, {head}")
    return head if since is None else since


def _check(url: str, event_types: Sequence[str], description: str, *, reach: bool) -> None:
    """The address is looked up only if it is to be used, so that a webhook whose host is gone can be turned off."""
    for field, text, longest in (("url", url, MAX_URL), ("description", description, MAX_DESCRIPTION)):
        if reason := why_unstorable(text, 1) or (len(text) > longest and f"is longer than {longest} characters"):
            raise invalid(field, reason)
    check_patterns(event_types, "event_types")
    try:
        target = httpx.URL(url)
        if not is_web_url(target) or target.userinfo:
            raise invalid("url", "must be an http or https URL, without a user name or password")
    except (httpx.InvalidURL, UnicodeError):
        raise invalid("url", "is not a valid URL") from None
    if reach:
        release_connection()
        addresses_of(target)
