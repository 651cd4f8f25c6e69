"""Deciding which addresses the server may connect to on a tenant's behalf."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.conf import settings

from tenants.errors import Code, NeotomaError

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Not public, though some Python versions say they are: protocol assignments, 6to4 relays, and a cloud's host agent.
_NOT_PUBLIC = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16/32", "2001::/23", "3fff::/20")))


def resolve(host: str, port: int) -> list[str]:
    return list(dict.fromkeys(str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)))


def checked_addresses(host: str, port: int) -> list[str]:
    """Where `host` is, if all of its addresses are public or allowed. Connect to these, never to the name again."""
    try:
        addresses = resolve(host, port)
    except (OSError, UnicodeError):
        addresses = []
    if not addresses or not all(_permitted(host, ip_address(address)) for address in addresses):
        # One answer for both, so that nobody can find out which internal names exist.
        raise NeotomaError(
            Code.INVALID_REQUEST,
            f"{host:.255} does not resolve to a public address. Use a public URL, or ask the operator to add the host "
            "to NEOTOMA_URL_ALLOW_LIST.",
        )
    return addresses


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address):
        wrapped = IPv4Address(address.packed[-4:]) if address in _NAT64 else address.ipv4_mapped or address.sixtofour
        if wrapped is not None:
            return is_public(wrapped)
        if address not in _GLOBAL_UNICAST:
            return False
    return address.is_global and not address.is_multicast and not any(address in block for block in _NOT_PUBLIC)


def _permitted(host: str, address: IPv4Address | IPv6Address) -> bool:
    return is_public(address) or any(_allows(entry, host, address) for entry in settings.URL_ALLOW_LIST)


def _allows(entry: str, host: str, address: IPv4Address | IPv6Address) -> bool:
    try:
        return address in ip_network(entry, strict=False)
    except ValueError:
        return entry.lower().rstrip(".") == host.lower().rstrip(".")
