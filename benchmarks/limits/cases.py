"""One case for each limit. An attempt returns how much of its input arrived, which must be all of it."""

import base64
import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection

from benchmarks.limits import files
from benchmarks.limits.customer import Customer, Refused
from benchmarks.limits.files import LAST, MIB

Attempt = Callable[[Customer, int], int]


@dataclass(frozen=True)
class Case:
    """`default` repeats the documented value on purpose, so that a setting that strays from it is caught."""

    setting: str
    default: int
    attempt: Attempt
    code: str = "LIMIT_EXCEEDED"


def read_to_its_end(make: Callable[[int], bytes], file_name: str) -> Attempt:
    return lambda customer, size: size * (LAST in customer.end_of_text(customer.ingest(make(size), file_name)))


def source(customer: Customer, size: int) -> int:
    return int(customer.store(files.zeros(size), **{"Content-Length": str(size)})["byte_size"])


def inline(customer: Customer, size: int) -> int:
    body = {"content": base64.b64encode(bytes(size)).decode(), "interpret": False}
    return int(customer.source(customer.post("/v1/sources", json=body))["byte_size"])


def unpacked(customer: Customer, size: int) -> int:
    return sum(child["byte_size"] for child in customer.children(customer.ingest(files.zipped_zeros(size), "a.zip")))


def rows(customer: Customer, count: int) -> int:
    return int(customer.ingest(files.table(count), "codes.csv")["entity_count"])


def metadata(customer: Customer, levels: int) -> int:
    sent = json.loads(files.nested_json(levels))
    body = {"content": base64.b64encode(b"%d" % levels).decode(), "interpret": False, "source_metadata": sent}
    return levels * (customer.source(customer.post("/v1/sources", json=body))["source_metadata"] == sent)


def files_in_files(customer: Customer, levels: int) -> int:
    """The archive at the limit is still read. Its run says that what lies inside was not stored."""
    run, depth = customer.ingest(files.nested_zip(levels), "outer.zip"), 0
    while children := customer.children(run):
        run, depth = (
            customer.ended(customer.get(f"/v1/sources/{children[0]['source_id']}/runs")["results"][0]),
            depth + 1,
        )
    if run["needs_review"]:
        raise Refused(run["warnings"][0]["code"], run["warnings"][0]["message"])
    return depth


def batch_of_files(customer: Customer, count: int) -> int:
    parts = [("file", (f"{number}.txt", b"%d of %d" % (number, count))) for number in range(count)]
    results = customer.post("/v1/sources/batch", params={"interpret": False}, files=parts)["results"]
    return len({result["source_id"] for result in results})


def batch_of_entities(customer: Customer, count: int) -> int:
    entities = [{"entity_type": "task", "properties": {"title": f"Task {number}"}} for number in range(count)]
    results = customer.post("/v1/entities/batch", json={"entities": entities})["results"]
    return len({result["entity_id"] for result in results})


def requests(customer: Customer, count: int, clients: int = 4) -> int:
    """They must all fall within one minute, so they use the lightest client and the lightest route."""
    address, headers = customer.http.base_url, {"Authorization": customer.http.headers["Authorization"]}

    def send(first: int) -> int:
        with closing(HTTPConnection(address.host, address.port)) as connection:
            for _ in range(first, count, clients):
                connection.request("GET", "/v1/backends", headers=headers)
                response = connection.getresponse()
                body = json.loads(response.read())
                if response.status != 200:
                    raise Refused(body["code"], f"{body['detail']} {body.get('limit', '')}")
        return len(range(first, count, clients))

    started = time.monotonic()
    with ThreadPoolExecutor(clients) as threads:
        answered = sum(threads.map(send, range(clients)))
    if time.monotonic() - started > 60:
        raise Refused("Not reached", "this machine answers fewer in a minute")
    return answered


# The costly ones come last.
CASES = {
    "inline": Case("NEOTOMA_MAX_INLINE_BYTES", MIB, inline),
    "json-levels": Case("NEOTOMA_MAX_NESTING", 100, read_to_its_end(files.nested_json, "deep.json")),
    "xml-levels": Case("NEOTOMA_MAX_NESTING", 100, read_to_its_end(files.nested_xml, "deep.xml")),
    "mime-levels": Case("NEOTOMA_MAX_NESTING", 100, read_to_its_end(files.nested_mail, "deep.eml")),
    "request-levels": Case("NEOTOMA_MAX_NESTING", 100, metadata),
    "files-in-files": Case("NEOTOMA_MAX_FILE_NESTING", 5, files_in_files),
    "batch-files": Case("NEOTOMA_MAX_BATCH_FILES", 1_000, batch_of_files),
    "batch-entities": Case("NEOTOMA_MAX_BATCH_ENTITIES", 10_000, batch_of_entities),
    "pages": Case("NEOTOMA_MAX_PAGES", 2_000, read_to_its_end(files.pdf, "long.pdf")),
    "pixels": Case("NEOTOMA_MAX_MEGAPIXELS", 100_000_000, read_to_its_end(files.picture, "large.png")),
    "pdf-bytes": Case("NEOTOMA_MAX_INTERPRET_BYTES", 256 * MIB, read_to_its_end(files.padded_pdf, "padded.pdf")),
    "text-bytes": Case("NEOTOMA_MAX_INTERPRET_BYTES", 256 * MIB, read_to_its_end(files.prose, "long.txt")),
    "unpacked-bytes": Case("NEOTOMA_MAX_UNPACKED_BYTES", 1024 * MIB, unpacked),
    "requests": Case("NEOTOMA_RATE_LIMIT", 12_000, requests, code="RATE_LIMITED"),
    "source-bytes": Case("NEOTOMA_MAX_SOURCE_BYTES", 5 * 1024 * MIB, source),
    "rows": Case("NEOTOMA_MAX_ROWS", 2_000_000, rows),
}
