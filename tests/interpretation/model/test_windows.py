import json
from base64 import b64decode
from hashlib import sha256

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interpretation.model.base import PageImage
from interpretation.model.windows import MAX_IMAGES, manifest, plan_windows, split
from observations.evidence import CHUNK_CODE_POINTS
from tenants.errors import NeotomaError
from tests.interpretation.model.samples import ROW_LENGTH, codes, read_rows, said, statement
from tests.support.model_endpoint import text_of


def scans(pages):
    starts = [sum(map(len, pages[:number])) for number in range(len(pages) + 1)]
    return [
        PageImage(page, starts[page - 1], starts[page], lambda page=page: b"jpeg %d" % page)
        for page in range(1, len(pages) + 1)
    ]


def images_of(request):
    return [b64decode(part["image_url"]["url"].split(",")[1]) for part in request["messages"][-1]["content"][1:]]


@given(st.lists(st.builds(str.__mul__, st.text("ab \n", max_size=6), st.integers(0, 150)), max_size=12), st.data())
def test_windows_and_their_halves_show_all_text_once_and_every_image(pages, data):
    text = "".join(pages)
    images = [image for image in scans(pages) if data.draw(st.booleans())]
    windows = plan_windows(text, images, data.draw(st.integers(50, 3000)))
    halves = [half for window in windows for half in split(text, window, "cut_off") or [window]]

    for plan in (windows, halves):
        assert "".join("".join(text[each.start : each.end] for each in plan).split()) == "".join(text.split())
        assert {image for each in plan for image in each.images} == set(images)
        assert all(len(each.images) <= MAX_IMAGES and each.opening <= each.start <= each.end for each in plan)
        assert len({each.step_id for each in plan}) == len(plan)


def test_a_long_document_is_cut_between_lines_and_every_row_is_read_once(read, endpoint):
    text = statement(25)

    facts = read(text, read_rows, chunk_characters=5 * ROW_LENGTH + 7).facts

    assert [text_of(request) for request in endpoint.requests] == [text[at : at + 150] for at in range(0, 750, 150)]
    assert [fact.anchor for fact in facts] == [f"text:{line}" for line in range(1, 26)]
    assert [fact.evidence["date"].start for fact in facts] == list(range(0, 750, ROW_LENGTH))


def test_a_reading_that_stopped_after_three_of_five_calls_resumes_with_two(read, endpoint):
    endpoint.faults = [None, None, None, "exhausted"]
    with pytest.raises(NeotomaError):
        read(statement(5), read_rows, chunk_characters=ROW_LENGTH)
    endpoint.requests.clear()

    assert len(read(statement(5), chunk_characters=ROW_LENGTH).facts) == 5
    assert [text_of(request).split()[1] for request in endpoint.requests] == ["Order0003", "Order0004"]


def test_a_finished_reading_replays_its_every_turn_without_a_call(read, endpoint):
    endpoint.faults = ["temperature", "length", "malformed", None, "output_limit"]
    first = read(statement(20), read_rows)
    endpoint.requests.clear()

    assert (read(statement(20)), endpoint.requests) == (first, [])


def test_only_the_window_whose_text_changed_is_asked_again(read, endpoint):
    read(statement(3), read_rows, chunk_characters=ROW_LENGTH)

    facts = read(statement(3).replace("1001.50", "7001.50"), chunk_characters=ROW_LENGTH).facts

    assert (len(endpoint.requests), facts[1].fields["amount"]) == (4, "-7001.50")


def test_a_manifest_names_the_chunks_in_the_window_and_why_and_quotes_nothing(read, journal):
    text = statement(200)

    read(text, chunk_characters=100 * ROW_LENGTH)

    text_hash, second = sha256(text.encode()).hexdigest(), journal.calls[1].manifest
    assert second["chunks"] == [
        {"chunk_id": f"{text_hash[:16]}:0", "span": [0, 600], "reason": "opening_as_context"},
        {"chunk_id": f"{text_hash[:16]}:0", "span": [3000, CHUNK_CODE_POINTS], "reason": "to_be_read"},
        {"chunk_id": f"{text_hash[:16]}:1", "span": [CHUNK_CODE_POINTS, 6000], "reason": "to_be_read"},
    ]
    assert (second["text_hash"], second["span"]) == (text_hash, [3000, 6000])
    assert "Order" not in json.dumps(second)


def test_a_manifest_fits_the_database_whatever_the_chunk_size():
    window = plan_windows("x" * 5_000_000, (), 10**9)[1]

    assert len(json.dumps(manifest(window, "0" * 64))) < 60_000


def test_page_images_go_with_their_text_a_few_at_a_time(read, endpoint, journal):
    pages = statement(6).splitlines(keepends=True)

    facts = read("".join(pages), read_rows, images=scans(pages)).facts

    assert list(map(images_of, endpoint.requests)) == [
        [b"jpeg 1", b"jpeg 2", b"jpeg 3", b"jpeg 4"],
        [b"jpeg 5", b"jpeg 6"],
    ]
    assert text_of(endpoint.requests[1]) == "".join(pages[4:])
    assert [call.manifest["image_pages"] for call in journal.calls] == [[1, 2, 3, 4], [5, 6]]
    assert len(facts) == 6


def test_too_many_images_for_the_context_are_sent_in_halves(read, endpoint):
    endpoint.faults = ["overflow"]

    read("one\ntwo\n", images=scans(["one\n", "two\n"]))

    halves = [(text_of(request), images_of(request)) for request in endpoint.requests[1:]]
    assert halves == [("one\n", [b"jpeg 1"]), ("two\n", [b"jpeg 2"])]


def test_a_value_seen_only_in_an_image_is_kept_without_evidence(read):
    (fact,) = read("", [("task", said(title="Oil the hinge"))], images=scans([""])).facts

    assert (fact.fields, fact.evidence, codes(fact)) == ({"title": "Oil the hinge"}, {}, [("QUOTE_NOT_FOUND", "title")])


def test_a_model_that_takes_no_images_is_named_as_the_cause(read, endpoint):
    endpoint.faults = [(400, None, "image_url is not supported by this model.", {})]

    with pytest.raises(NeotomaError, match="NEOTOMA_VISION_MODELS"):
        read("one\n", images=scans(["one\n"]))
