"""One-time links: to sign in, to reset a password, and to accept an invitation.

The secret follows the `#`. Browsers do not send that part, so it reaches no access log and no link preview.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from django.utils import timezone

from ledger.events import EventType, append
from neotoma.dashboard.access.secrets import new_secret, stored_form, tenant_named_by
from neotoma.dashboard.access.sessions import in_person, lock_account, open_session
from neotoma.dashboard.models import Link, Purpose
from tenants.errors import Code, NeotomaError
from tenants.models import User
from tenants.scope import Actor, require_write, tenant_transaction

# Where each kind of link leads, and how long it lasts.
_KINDS = {
    Purpose.SIGN_IN: ("/login/link", 15, "minutes"),
    Purpose.RESET: ("/login/password", 60, "minutes"),
    Purpose.INVITATION: ("/login/invitation", 7, "days"),
}


@dataclass(frozen=True)
class IssuedLink:
    """`lasts` is in words, such as "15 minutes"."""

    url: str
    lasts: str


def issue_link(*, actor: Actor, purpose: Purpose, site: str) -> IssuedLink:
    """`site` is the server's URL. The tenant's earlier link for this purpose stops working."""
    require_write(actor)
    path, count, unit = _KINDS[purpose]
    secret, expiry = new_secret(actor.user_id), timezone.now() + timedelta(**{unit: count})
    with tenant_transaction(actor):
        if not lock_account(actor).is_active:
            raise NeotomaError(Code.FORBIDDEN, "This account is suspended, so a link would not let it in.")
        Link.objects.filter(purpose=purpose).delete()
        link = Link.objects.create(
            user_id=actor.user_id, purpose=purpose, digest=stored_form(secret), expires_at=expiry
        )
        append(actor, EventType.LINK_ISSUED, link.id, purpose=purpose, expires_at=expiry)
    return IssuedLink(f"{site.rstrip('/')}{path}#{secret}", f"{count} {unit}")


def holder_of(secret: str, purpose: Purpose) -> User:
    """Whose link this is, without using it up."""
    if user_id := tenant_named_by(secret):
        with tenant_transaction(in_person(user_id).reading()):
            return _live(secret, purpose).user
    raise _spent()


@contextmanager
def using_link(holder: User, secret: str, purpose: Purpose) -> Iterator[Actor]:
    """A transaction that uses the link up. If the block fails, the link still works."""
    actor = in_person(holder.id)
    with tenant_transaction(actor):
        lock_account(actor)
        link = _live(secret, purpose)
        append(actor, EventType.LINK_USED, link.id, purpose=purpose)
        link.delete()
        yield actor


def sign_in_by_link(*, secret: str) -> str:
    """Returns the session's cookie."""
    with using_link(holder_of(secret, Purpose.SIGN_IN), secret, Purpose.SIGN_IN) as actor:
        return open_session(actor=actor, method="link")


def _live(secret: str, purpose: Purpose) -> Link:
    links = Link.objects.filter(digest=stored_form(secret), purpose=purpose, expires_at__gt=timezone.now())
    if link := links.select_related("user").first():
        return link
    raise _spent()


def _spent() -> NeotomaError:
    return NeotomaError(Code.INVALID_REQUEST, "This link was used already, or has expired. Ask for a new one.")
