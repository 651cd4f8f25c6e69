"""`external_url`. Names resolve through a stub, and the only server is our own on loopback."""

import socket
import ssl
import subprocess
import time
from ipaddress import ip_address
from shutil import which

import pytest

from sources import address_guard, outbound
from tenants.errors import NeotomaError
from tests.support.api import ok, refusal
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import http_server


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """What each name resolves to. Look-ups are listed under `asked`."""
    table = {"files.example": ["127.0.0.1"], "internal.example": ["127.0.0.1"], "127.0.0.1": ["127.0.0.1"], "asked": []}

    def resolve(host, port):
        table["asked"].append(host)
        if host not in table:
            raise socket.gaierror
        return table[host]

    monkeypatch.setattr(address_guard, "resolve", resolve)
    return table


def respond(exchange, seen):
    seen.append((exchange.headers["Host"].partition(":")[0], exchange.path))
    path, _, query = exchange.path.partition("?")
    if path == "/to":
        exchange.answer(302, Location=query)
    elif path == "/loop":
        exchange.answer(302, Location="/loop")
    elif path == "/named":
        exchange.answer(200, b"text", Content_Disposition="attachment; filename*=UTF-8''%C3%BCber.txt")
    elif path == "/cut":
        exchange.answer(200, b"half", Content_Length=8)
    elif path == "/gzip":
        exchange.answer(200, b"packed", Content_Encoding="gzip")
    elif path in ("/endless", "/drip-body", "/drip-headers"):
        exchange.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: " + (b"" if path == "/drip-headers" else b"no\r\n\r\n"))
        for _ in range(500):
            exchange.wfile.write(b"x" * (10_000 if path == "/endless" else 1))
            time.sleep(0.02)
    else:
        exchange.answer(200 if path == "/contacts.csv" else 404, CONTACTS_CSV)


@pytest.fixture
def site(owner, settings):
    settings.URL_ALLOW_LIST = ["files.example"]

    def fetch(path, host="files.example"):
        url = path if not path.startswith("/") else f"http://{host}:{port}{path.replace('PORT', str(port))}"
        return owner.post("/v1/sources", json={"external_url": url})

    fetch.seen = []
    with http_server(lambda exchange: respond(exchange, fetch.seen)) as port:
        yield fetch


def test_a_url_is_fetched_from_the_address_that_was_checked(owner, site, names):
    source = ok(site("/contacts.csv?token=secret"))

    assert (source["file_name"], source["source_type"], source["source_metadata"]) == ("contacts.csv", "url", {})
    assert owner.finish(source["interpretation"])["entity_count"] == 2
    # The name exists only in the stub, which was asked once: the connection cannot have resolved it again.
    assert names["asked"] == ["files.example"]
    assert site.seen == [("files.example", "/contacts.csv?token=secret")]


def test_a_redirect_is_followed_and_the_servers_file_name_is_used(site):
    assert ok(site("/to?/named"))["file_name"] == "über.txt"


@pytest.mark.parametrize("host", ["internal.example", "127.0.0.1", "unknown.example"])
def test_a_host_that_is_not_public_is_never_connected_to(site, host):
    response = site("/contacts.csv", host)
    assert refusal(response) == (400, "INVALID_REQUEST")
    assert "does not resolve to a public address" in response.json()["detail"]
    assert site.seen == []


@pytest.mark.parametrize("target", ["http://internal.example:PORT/contacts.csv", "http://127.0.0.1:PORT/", "file:///x"])
def test_every_redirect_is_checked_again(site, target):
    assert refusal(site(f"/to?{target}")) == (400, "INVALID_REQUEST")
    assert len(site.seen) == 1


def test_the_allow_list_takes_networks_too(site, settings):
    settings.URL_ALLOW_LIST = ["127.0.0.0/8"]
    assert site("/contacts.csv", "internal.example").status_code == 201


@pytest.mark.parametrize(
    "url",
    ["ftp://files.example/a", "file:///a", "http://", "http://files.example:99999/", "http://[::1", "http://a b/"],
)
def test_only_well_formed_http_urls_are_taken(site, url):
    assert refusal(site(url)) == (400, "INVALID_REQUEST")


@pytest.mark.parametrize(
    ("path", "status", "reason"),
    [
        ("/missing", 400, "status 404"),
        ("/loop", 400, "redirects more than 5"),
        ("/cut", 400, "could not be fetched"),
        ("/gzip", 400, "Content-Encoding"),
        ("/contacts.csv", 413, "larger than"),
        ("/endless", 413, "larger than"),
        ("/drip-body", 413, "took more than"),
        ("/drip-headers", 413, "took more than"),
    ],
)
def test_a_fetch_that_goes_wrong_says_why_and_stores_nothing(owner, site, settings, path, status, reason):
    settings.MAX_URL_BYTES = 50
    settings.URL_TIMEOUT = 0.3 if "drip" in path else 30
    response = site(path)
    assert refusal(response)[0] == status
    assert reason in response.json()["detail"]
    assert (owner.usage()["total_sources"], files_in("spool")) == (0, [])


@pytest.mark.skipif(not which("openssl"), reason="making a certificate needs the openssl command")
def test_https_checks_the_certificate_against_the_name_and_not_the_address(owner, settings, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=t -addext subjectAltName=DNS:files.example"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(certificate, key)
    monkeypatch.setattr(outbound, "tls_context", lambda: ssl.create_default_context(cafile=certificate))
    settings.URL_ALLOW_LIST = ["127.0.0.1"]

    with http_server(lambda exchange: exchange.answer(200, b"text"), tls=server) as port:
        right, wrong = (
            owner.post("/v1/sources", json={"external_url": f"https://{host}:{port}/"})
            for host in ("files.example", "internal.example")
        )

    assert (right.status_code, wrong.status_code) == (201, 400)


# These are only classified. Nothing connects to them.
@pytest.mark.parametrize(
    "address",
    [
        "0.0.0.0",
        "127.8.9.1",
        "10.1.2.3",
        "172.16.0.1",
        "192.168.1.1",
        "169.254.1.1",
        "100.64.0.1",
        "192.0.0.8",
        "198.18.0.1",
        "224.0.0.1",
        "255.255.255.255",
        "::",
        "::1",
        "fe80::1",
        "fc00::1",
        "fec0::1",
        "ff0e::1",
        "::ffff:127.0.0.1",
        "::10.0.0.1",
        "64:ff9b::10.0.0.1",
        "64:ff9b:1::1",
        "2002:7f00:1::",
        "2001::1",
        "2001:db8::1",
    ],
)
def test_special_addresses_are_not_public(address):
    assert not address_guard.is_public(ip_address(address))


@pytest.mark.parametrize("address", ["11.22.33.44", "2a00:1:2::3", "::ffff:11.22.33.44", "64:ff9b::11.22.33.44"])
def test_ordinary_addresses_are_public(address):
    assert address_guard.is_public(ip_address(address))


def test_one_private_address_among_public_ones_refuses_the_name(names):
    names["mixed.example"] = ["11.22.33.44", "127.0.0.1"]
    with pytest.raises(NeotomaError, match="public address"):
        address_guard.checked_addresses("mixed.example", 80)
