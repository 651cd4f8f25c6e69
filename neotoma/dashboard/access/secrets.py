"""The secrets in cookies and links. Each names its tenant, so that it is looked up in that tenant's own scope."""

import re
from secrets import token_urlsafe
from uuid import UUID

from tenants.tokens import digest_of

_FORM = re.compile(r"([0-9a-f]{32})[A-Za-z0-9_-]{43}")


def new_secret(user_id: UUID) -> str:
    return user_id.hex + token_urlsafe(32)


def tenant_named_by(secret: str) -> UUID | None:
    """Only a claim, until the digest has been found among that tenant's rows."""
    match = _FORM.fullmatch(secret)
    return UUID(match[1]) if match else None


def stored_form(secret: str) -> str:
    return digest_of(secret).hex()
