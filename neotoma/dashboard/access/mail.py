"""Links by mail: resets, invitations and sign-ups."""

import logging
import threading
from collections.abc import Callable

from django.conf import settings
from django.core.mail import send_mail
from django.db import connections
from django.template.loader import render_to_string

from neotoma.accounts import create_tenant
from neotoma.dashboard.access import throttle
from neotoma.dashboard.access.links import IssuedLink, issue_link
from neotoma.dashboard.access.passwords import acceptable, account_named
from neotoma.dashboard.access.sessions import open_session
from neotoma.dashboard.models import Purpose
from tenants.errors import Code, NeotomaError
from tenants.models import User
from tenants.scope import Actor, release_connection, tenant_transaction

logger = logging.getLogger(__name__)

VISITOR = "visitor"
_SUBJECTS = {Purpose.RESET: "Reset your Neotoma password", Purpose.INVITATION: "Your Neotoma account"}


def invite(*, actor: Actor, site: str) -> tuple[IssuedLink, bool]:
    """A link with which the tenant chooses its password, and whether it was mailed. If not, pass it on yourself."""
    return _send(actor, Purpose.INVITATION, site)


def ask_for_reset(*, email: str, site: str, client: str) -> None:
    """Returns before the account is even looked up, so that its timing says nothing about who has one."""
    if not settings.SENDS_MAIL:
        raise NeotomaError(Code.FORBIDDEN, "This server sends no mail. Ask its operator for a link.")
    throttle.admit("mail", email, client)
    _later(lambda: _mail_reset(email, site))


def sign_up_by_mail(*, email: str, site: str, client: str) -> None:
    """A new address gets an invitation, and a known one a reset. The caller cannot tell which."""

    def answer() -> None:
        if account_named(email):
            _mail_reset(email, site)
        else:
            invite(actor=create_tenant(email=email, by=VISITOR), site=site)

    throttle.admit("signup", email, client)
    _later(answer)


def sign_up(*, email: str, password: str, client: str) -> str:
    """For a server that sends no mail, and so cannot check the address. Returns the session's cookie."""
    acceptable(password, User(email=email))
    throttle.admit("signup", email, client)
    if account_named(email):
        raise NeotomaError(Code.INVALID_REQUEST, "This address has an account. Sign in instead.", field="email")
    return open_session(actor=create_tenant(email=email, password=password, by=VISITOR), method="signup")


def _mail_reset(email: str, site: str) -> None:
    if (user := account_named(email)) and user.is_active:
        _send(Actor(user.id, VISITOR), Purpose.RESET, site)


def _send(actor: Actor, purpose: Purpose, site: str) -> tuple[IssuedLink, bool]:
    with tenant_transaction(actor):
        link = issue_link(actor=actor, purpose=purpose, site=site)
        address = User.objects.get(id=actor.user_id).email
    if not settings.SENDS_MAIL:
        return link, False
    release_connection()
    text = render_to_string(f"dashboard/account/{purpose}.txt", {"link": link, "email": address})
    try:
        send_mail(_SUBJECTS[purpose], text, None, [address])
    except OSError as error:
        logger.error("Mail could not be sent; check NEOTOMA_SMTP_URL: %s", error)
        return link, False
    return link, True


def _later(work: Callable[[], None]) -> None:
    """In a thread and not a task: a lost mail is simply asked for again, and the address stays out of the broker."""

    def run() -> None:
        try:
            work()
        except Exception:
            logger.exception("A link could not be mailed")
        finally:
            connections.close_all()

    threading.Thread(target=run, name="mail").start()
