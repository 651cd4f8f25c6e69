"""Damage that the service could never do itself."""

import hashlib

from django.conf import settings

from neotoma.auditing.verifying import verify_tenant


def tamper(superuser, statements):
    """With triggers and foreign keys out of the way."""
    superuser.execute(f"SET session_replication_role = replica; {statements}; RESET session_replication_role")


def key_of(tenant, content):
    return f"sources/{tenant.actor.user_id}/{hashlib.sha256(content).hexdigest()}"


def stored(key):
    return settings.DATA_DIR / "objects" / key


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def problems(tenant, **options):
    return [str(each) for each in verify_tenant(tenant.actor.user_id, **options).problems]
