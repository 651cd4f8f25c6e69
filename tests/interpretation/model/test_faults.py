import json
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from interpretation.model import client
from interpretation.model.faults import Problem, Rejection, judge
from tenants.errors import Code, NeotomaError
from tests.interpretation.model.samples import INVOICE, ROW_LENGTH, VALUES, read_rows, statement
from tests.support.model_endpoint import SECRET, ModelEndpoint, text_of
from tests.support.servers import free_ports

ANSWER = [("invoice", VALUES)]


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The client's sleeps, recorded and not taken."""
    slept = []
    clock = SimpleNamespace(sleep=slept.append, time=lambda: 1_700_000_000, monotonic=client.time.monotonic)
    monkeypatch.setattr(client, "time", clock)
    return slept


@pytest.fixture
def failure(read):
    def run(text=INVOICE, answer=None, **settings):
        with pytest.raises(NeotomaError) as raised:
            read(text, answer, **settings)
        assert SECRET not in str(raised.value)
        return raised.value

    return run


def raw(body, status=200, **headers):
    return lambda exchange: exchange.answer(status, json.dumps(body).encode(), **headers)


def test_passing_faults_are_waited_out_and_only_the_answer_is_kept(read, endpoint, journal):
    in_body = raw({"error": {"code": 502, "message": SECRET}})
    endpoint.faults = ["429", "500", "503", "drop", in_body, raw("<h1>Bad gateway</h1>", 502)]

    assert read(INVOICE, ANSWER, max_retries=6).facts[0].fields["total"] == "214.80"
    assert (len(endpoint.requests), journal.steps) == (7, ["model:1"])


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry_After": 7}, 7),
        ({"Retry_After": 7, "retry_after_ms": 1500}, 1.5),
        ({"Retry_After": formatdate(1_700_000_030, usegmt=True)}, 30),
    ],
)
def test_retry_after_is_obeyed(read, endpoint, waits, headers, seconds):
    endpoint.faults = [(429, "rate_limit_exceeded", "Slow down.", headers)]

    read(INVOICE)

    assert (sum(waits), len(endpoint.requests)) == (seconds, 2)


def test_without_a_usable_retry_after_the_waits_double_and_the_retries_end(failure, endpoint, waits):
    endpoint.faults = [(429, None, "Slow down.", {"Retry_After": value}) for value in ("0", "-1", "nan", "soon", "0")]

    error = failure()

    assert (error.code, len(endpoint.requests)) == (Code.MODEL_UNAVAILABLE, 5)
    assert "429" in str(error)
    assert 0.75 * 7.5 <= sum(waits) <= 0.5 + 1 + 2 + 4


@pytest.mark.parametrize("headers", [{"Retry_After": 3600}, {"x_should_retry": "false"}])
def test_an_endpoint_that_rules_out_a_retry_gets_none(failure, endpoint, waits, headers):
    endpoint.faults = [(503, None, "Away.", headers)]

    assert (failure().code, len(endpoint.requests), waits) == (Code.MODEL_UNAVAILABLE, 1, [])


def test_a_wait_ends_when_the_run_must_stop(failure, endpoint, journal, waits):
    def check():
        if waits:
            raise NeotomaError(Code.TIMEOUT, "Out of time.")

    journal.check = check
    endpoint.faults = [(429, None, "Slow down.", {"Retry_After": 60})]

    assert (failure().code, waits) == (Code.TIMEOUT, [client.CHECK_EVERY])


@pytest.mark.parametrize("fault", ["timeout", "trickle"])
def test_an_answer_that_never_ends_times_out_and_is_retried(failure, endpoint, fault):
    endpoint.fault_for = lambda request: fault

    error = failure(timeout=0.1, max_retries=1)

    assert error.code == Code.MODEL_UNAVAILABLE
    assert "within 0.1 seconds, on try 2" in str(error)


def test_an_endpoint_that_is_down_is_unavailable(failure):
    (port,) = free_ports(1)

    error = failure(base_url=f"http://127.0.0.1:{port}/v1", max_retries=1)

    assert (error.code, "could not be reached" in str(error)) == (Code.MODEL_UNAVAILABLE, True)


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("exhausted", Code.MODEL_ACCOUNT_EXHAUSTED),
        (raw({"error": {"code": 402, "message": SECRET}}), Code.MODEL_ACCOUNT_EXHAUSTED),
        ("bad_key", Code.MODEL_MISCONFIGURED),
        ("unknown_model", Code.MODEL_MISCONFIGURED),
        ((400, None, "response_format is not supported.", {}), Code.MODEL_MISCONFIGURED),
        ("refusal", Code.MODEL_REFUSED),
        ("content_filter", Code.MODEL_REFUSED),
        ("prompt_filter", Code.MODEL_REFUSED),
    ],
)
def test_a_fault_that_no_retry_mends_is_named_at_once(failure, endpoint, journal, caplog, fault, code):
    endpoint.faults = [fault]

    assert (failure().code, len(endpoint.requests)) == (code, 1)
    assert SECRET not in caplog.text + repr(journal.calls)


def test_the_operator_finds_the_endpoints_code_in_the_log(failure, endpoint, caplog):
    endpoint.faults = ["bad_key"]

    failure()

    assert "status 401: invalid_api_key" in caplog.text


def test_a_redirect_does_not_take_the_document_elsewhere(failure, endpoint):
    with ModelEndpoint() as elsewhere:
        endpoint.faults = [raw({}, 307, Location=f"{elsewhere.url}/chat/completions")]

        assert "redirect" in str(failure())
    assert elsewhere.requests == []


def test_a_key_that_cannot_be_sent_is_named(failure, endpoint):
    assert (failure(api_key="“pasted”").code, endpoint.requests) == (Code.MODEL_MISCONFIGURED, [])


def test_an_endless_reply_is_not_held_in_memory(failure, endpoint, monkeypatch):
    monkeypatch.setattr(client, "MAX_REPLY_BYTES", 1000)
    endpoint.faults = [raw(" " * 2000)]

    assert "more than 1,000 bytes" in str(failure())


def test_a_malformed_reply_is_paid_for_and_asked_again(read, endpoint, journal):
    endpoint.faults = ["malformed", "wrong_shape"]

    assert read(INVOICE, ANSWER).facts[0].fields["total"] == "214.80"
    assert journal.steps == ["model:1", "model:1:try2", "model:1:try3"]
    assert [call.manifest["retry_after"] for call in journal.calls] == [None, "malformed", "malformed"]
    assert journal.tokens_used() == 360


def test_three_malformed_replies_fail_the_run_and_a_resume_asks_afresh(failure, read, endpoint):
    endpoint.faults = ["not_json", raw({"choices": []}), "malformed"]

    assert (failure().code, len(endpoint.requests)) == (Code.MODEL_BAD_REPLY, 3)
    assert read(INVOICE, ANSWER).facts[0].entity_type == "invoice"
    assert len(endpoint.requests) == 4


@pytest.mark.parametrize(("fault", "reason"), [("length", "cut_off"), ("overflow", "context_overflow")])
def test_a_window_that_is_too_long_is_read_in_halves(read, endpoint, journal, fault, reason):
    endpoint.faults = [fault]

    facts = read(statement(20), read_rows).facts

    assert [fact.fields["description"] for fact in facts] == [f"Order{number:04}" for number in range(20)]
    assert journal.steps == ["model:1", "model:1.1", "model:1.2"]
    assert journal.calls[1].manifest["split_after"] == reason


def test_a_length_that_was_cut_off_once_is_not_paid_for_again(read, endpoint, journal):
    endpoint.fault_for = lambda request: "length" if len(text_of(request)) > 1500 else None

    read(statement(300), chunk_characters=100 * ROW_LENGTH)

    assert journal.steps == ["model:1", *(f"model:{window}.{half}" for window in (1, 2, 3) for half in (1, 2))]
    assert journal.calls[-1].manifest["split_after"] == "earlier_cut_off"


@pytest.mark.parametrize(("fault", "code"), [("length", Code.MODEL_BAD_REPLY), ("overflow", Code.MODEL_MISCONFIGURED)])
def test_a_part_that_never_fits_fails_the_whole_reading(failure, endpoint, fault, code):
    endpoint.fault_for = lambda request: fault if "Order0019" in text_of(request) else None

    assert failure(statement(20), read_rows).code == code
    assert len(endpoint.requests) <= 7


def test_the_room_for_the_reply_shrinks_if_it_is_what_overflows(read, endpoint):
    endpoint.fault_for = lambda request: "overflow" if request["max_completion_tokens"] > 4000 else None

    assert read(INVOICE).config["max_completion_tokens"] == 4000


def test_a_limit_on_the_reply_that_is_too_high_is_lowered_under_either_name(read, endpoint):
    endpoint.faults = ["output_limit"]

    assert read(INVOICE).config["max_completion_tokens"] == 4000 == endpoint.requests[-1]["max_completion_tokens"]


@pytest.mark.parametrize(
    ("refused", "sent"),
    [
        ({"temperature"}, {"max_completion_tokens": 8000}),
        ({"max_completion_tokens"}, {"temperature": 0, "max_tokens": 8000}),
        ({"temperature", "max_completion_tokens", "max_tokens"}, {}),
    ],
)
def test_a_refused_parameter_is_left_out_from_then_on_and_the_config_says_so(read, endpoint, refused, sent):
    endpoint.refused = refused

    reading = read(statement(4), read_rows, chunk_characters=2 * ROW_LENGTH)

    names = ("temperature", "max_completion_tokens", "max_tokens")
    assert (len(reading.facts), len(endpoint.requests)) == (4, len(refused) + 2)
    assert {name: value for name, value in endpoint.requests[-1].items() if name in names} == sent
    assert {name: value for name, value in reading.config.items() if name in names} == {"temperature": None} | sent


def test_a_document_that_the_budget_cannot_cover_costs_nothing(failure, endpoint):
    error = failure(statement(2000), token_budget=10_000)

    assert (error.code, endpoint.requests) == (Code.LIMIT_EXCEEDED, [])
    assert "NEOTOMA_MODEL_TOKEN_BUDGET" in str(error)


def test_the_budget_stops_a_run_midway_and_spans_its_attempts(failure, read, endpoint):
    usage = {"prompt_tokens": 9000, "completion_tokens": 900}
    endpoint.faults = [raw({"choices": [{"message": {"content": '{"facts": []}'}}], "usage": usage})]
    settings = {"chunk_characters": ROW_LENGTH, "token_budget": 10_000}

    for _ in range(2):
        assert (failure(statement(2), **settings).code, len(endpoint.requests)) == (Code.LIMIT_EXCEEDED, 1)
    read(statement(2), **settings | {"token_budget": 20_000})
    assert len(endpoint.requests) == 2


def test_usage_that_is_not_reported_is_estimated(read, endpoint, journal):
    endpoint.faults = [raw({"choices": [{"message": {"content": '```json\n{"facts": []}\n```'}}]})]

    assert read(INVOICE).config["model_version"] is None
    assert journal.calls[0].input_tokens > 1000
    assert journal.calls[0].output_tokens > 0


REQUEST = {"temperature": 0, "max_completion_tokens": 8000, "messages": [{"content": "text"}]}
ECHO = {"temperature": 0, "messages": "insufficient_quota in the context window"}


@pytest.mark.parametrize(
    ("status", "body", "verdict"),
    [
        (400, {"type": "exceed_context_size_error"}, Rejection(Problem.CONTEXT_OVERFLOW)),
        (400, [{"error": {"message": "The input token count is too high."}}], Rejection(Problem.CONTEXT_OVERFLOW)),
        (413, "<h1>Too large</h1>", Rejection(Problem.CONTEXT_OVERFLOW)),
        (429, {"message": "Request too large for this tier."}, Rejection(Problem.CONTEXT_OVERFLOW)),
        (400, {"param": "temperature"}, Rejection(Problem.PARAMETER_REFUSED, "temperature")),
        (
            422,
            {"detail": [{"loc": ["body", "max_completion_tokens"], "msg": "Not permitted", "input": ECHO}]},
            Rejection(Problem.PARAMETER_REFUSED, "max_completion_tokens"),
        ),
        (500, {"request": ECHO}, None),
        (503, {"message": "context deadline exceeded"}, None),
        (408, None, None),
        (409, [], None),
    ],
)
def test_the_errors_of_compatible_servers_are_understood(status, body, verdict):
    assert judge(status, body, REQUEST) == verdict
