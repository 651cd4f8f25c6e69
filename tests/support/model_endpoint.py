"""A stand-in for an OpenAI-compatible endpoint, on loopback. It is as strict about schemas as the real API."""

import json
import threading
from contextlib import ExitStack

import jsonschema_rs

from tests.support.servers import http_server

MODEL_VERSION = "stand-in-2025-01-01"
INPUT_TOKENS, OUTPUT_TOKENS = 100, 20
# Error messages carry this, as real ones carry keys and addresses. It must never reach a tenant.
SECRET = "sk-leaked-by-the-endpoint"
KEYWORDS = {"type", "properties", "required", "additionalProperties", "items", "anyOf", "enum", "$ref", "$defs"}
SOON = {"retry_after_ms": 1}

# Status, code, message and headers.
ERRORS = {
    "429": (429, "rate_limit_exceeded", "Rate limit reached.", {"Retry_After": "0.01"}),
    "500": (500, "server_error", "The server had an error.", SOON),
    "503": (503, None, "The engine is overloaded.", SOON),
    "exhausted": (429, "insufficient_quota", "You exceeded your current quota.", {}),
    "bad_key": (401, "invalid_api_key", "Incorrect API key provided.", {}),
    "unknown_model": (404, "model_not_found", "The model does not exist.", {}),
    "overflow": (400, "context_length_exceeded", "The maximum context length is 8192 tokens.", {}),
    "output_limit": (400, "invalid_value", "max_tokens is too large: this model supports at most 4096.", {}),
    "prompt_filter": (400, "content_filter", "The prompt was filtered.", {}),
}
# The message and the reason why it ended.
REPLIES = {
    "refusal": ({"content": None, "refusal": "I cannot help with that."}, "stop"),
    "content_filter": ({"content": None}, "content_filter"),
    "length": ({"content": '{"facts": [{"entity_type": "inv'}, "length"),
    "malformed": ({"content": "Here are the facts that you asked for."}, "stop"),
    "wrong_shape": ({"content": '{"facts": [{"entity_type": "no such type", "fields": {}}]}'}, "stop"),
}
PARAMETERS = ("temperature", "max_completion_tokens", "max_tokens")


class ModelEndpoint:
    """`answer(request)` gives `[(entity_type, {field: (value, quote)})]`, with lists and dicts for nested fields.

    `faults` is consumed one per request. A fault is None, a key of `ERRORS` or `REPLIES`, a parameter to refuse,
    "timeout", "trickle", "drop", "not_json", a tuple like those in `ERRORS`, a dict to send as the content unchecked,
    or a function that answers the `Exchange` itself. The parameters in `refused` are refused in every request, and
    `fault_for(request)` may name a fault for any other. Every answer reports the same usage.
    """

    def __init__(self):
        self.requests, self.headers, self.faults = [], [], []
        self.refused = set()
        self.answer = lambda request: []
        self.fault_for = lambda request: None
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._stack, self._mistakes = ExitStack(), []

    def __enter__(self):
        self.url = f"http://127.0.0.1:{self._stack.enter_context(http_server(self._handle))}/v1"
        return self

    def __exit__(self, *exception):
        self._closing.set()
        self._stack.close()
        if self._mistakes:
            raise self._mistakes[0]

    def _handle(self, exchange):
        request = json.loads(exchange.body())
        with self._lock:
            self.requests.append(request)
            self.headers.append(exchange.headers)
            fault = self.faults.pop(0) if self.faults else None
        fault = fault or next((name for name in PARAMETERS if name in self.refused and name in request), None)
        try:
            assert exchange.path == "/v1/chat/completions"
            output = request["response_format"]["json_schema"]
            assert request["response_format"]["type"] == "json_schema"
            assert output["strict"] is True
            check_strict(output["schema"])
            self._respond(exchange, request, fault or self.fault_for(request))
        except ConnectionError:
            raise
        except Exception as mistake:
            # The test is at fault, or the request is. It is raised again where the test can see it.
            self._mistakes.append(mistake)
            _send_error(exchange, 400, "invalid_json_schema", "Invalid schema for response_format.", {})

    def _respond(self, exchange, request, fault):
        if fault is None:
            content = _content(self.answer(request), request["response_format"]["json_schema"]["schema"])
            _send_reply(exchange, {"content": json.dumps(content)}, "stop")
        elif isinstance(fault, dict):
            _send_reply(exchange, {"content": json.dumps(fault)}, "stop")
        elif callable(fault):
            fault(exchange)
        elif isinstance(fault, tuple):
            _send_error(exchange, *fault)
        elif fault in ERRORS:
            _send_error(exchange, *ERRORS[fault])
        elif fault in REPLIES:
            _send_reply(exchange, *REPLIES[fault])
        elif fault in PARAMETERS:
            _send_error(exchange, 400, "unsupported_parameter", f"Unsupported parameter: '{fault}'.", {}, fault)
        elif fault == "not_json":
            exchange.answer(200, b"<html>Welcome</html>", Content_Type="text/html")
        elif fault == "timeout":
            self._closing.wait()
        elif fault == "trickle":
            exchange.answer(200, Content_Length=10**6)
            while not self._closing.wait(0.01):
                exchange.wfile.write(b" ")
        else:
            assert fault == "drop", f"there is no fault {fault!r}"


def text_of(request):
    """The part of the document that the request asks about."""
    content = request["messages"][-1]["content"]
    prompt = content if isinstance(content, str) else content[0]["text"]
    body, closing = prompt.rsplit("\n", 1)
    return body.split(closing.replace("/", "") + "\n", 1)[1]


def check_strict(schema):
    """Asserts the subset of JSON Schema that strict output takes, and its size limits."""
    assert schema["type"] == "object"
    assert "anyOf" not in schema
    names, choices = [], []

    def visit(node, depth):
        assert set(node) <= KEYWORDS | {"description"}, f"unsupported keywords in {set(node)}"
        if "$ref" in node:
            assert len(node) == 1
            assert depth + _depth(schema["$defs"][node["$ref"].removeprefix("#/$defs/")]) - 1 <= 10
            return
        assert "type" in node or node.get("anyOf")
        choices.extend(node.get("enum", ()))
        for option in node.get("anyOf", ()):
            visit(option, depth)
        _check_union(node.get("anyOf", ()))
        if node.get("type") in ("object", "array"):
            assert depth <= 10, "nested too deeply"
        if node.get("type") == "array":
            visit(node["items"], depth + 1)
        if node.get("type") == "object":
            assert node["properties"], "an object without properties"
            assert node["additionalProperties"] is False
            assert sorted(node["required"]) == sorted(node["properties"])
            names.extend(node["properties"])
            for inner in node["properties"].values():
                visit(inner, depth + 1)

    for root in (schema, *schema.get("$defs", {}).values()):
        visit(root, 1)
    literals = [*names, *choices, *schema.get("$defs", ())]
    assert len(names) <= 5_000
    assert len(choices) <= 1_000
    assert sum(map(len, literals)) <= 120_000
    assert not any(character in literal for literal in literals for character in '"\n')


def _check_union(options):
    """Objects that begin with the same key must differ in its constant value."""
    firsts = [next(iter(option["properties"].items())) for option in options if option.get("properties")]
    for key in {key for key, _ in firsts}:
        constants = [part.get("enum") for name, part in firsts if name == key]
        assert len(constants) == 1 or (all(constants) and len({*map(tuple, constants)}) == len(constants))


def _depth(node):
    inner = [node["items"]] if "items" in node else node.get("properties", {}).values()
    return 1 + max(map(_depth, inner)) if inner else 0


def _content(answer, schema):
    items = schema["properties"]["facts"]["items"]
    variants = [variant["properties"] for variant in items.get("anyOf", [items])]
    facts = []
    for entity_type, values in answer:
        offered = [each for each in variants if "listed_type" in each or entity_type in each["entity_type"]["enum"]]
        assert offered, f"{entity_type} was not offered"
        fact, fields = {next(iter(offered[0])): entity_type}, offered[0].get("fields", {"properties": {}})
        if fields["properties"]:
            fact["fields"] = _filled(values, fields)
        fact["other"] = [
            {"name": name, **_cited(given)} for name, given in values.items() if name not in fields["properties"]
        ]
        facts.append(fact)
    # The validator cannot take lone surrogates.
    jsonschema_rs.validate(
        schema, json.loads(json.dumps({"facts": facts}, ensure_ascii=False).encode(errors="replace"))
    )
    return {"facts": facts}


def _filled(given, schema):
    if schema.get("type") == "array":
        return [_filled(item, schema["items"]) for item in given or ()]
    if given is None:
        return None
    schema = schema.get("anyOf", [schema])[0]
    if "$ref" in schema:
        return _cited(given)
    return {name: _filled(given.get(name), part) for name, part in schema["properties"].items()}


def _cited(given):
    value, quote = given
    return {"quote": quote, "value": value if isinstance(value, str) else json.dumps(value)}


def _send_reply(exchange, message, finish_reason):
    choice = {"index": 0, "message": {"role": "assistant", "refusal": None} | message, "finish_reason": finish_reason}
    usage = {"prompt_tokens": INPUT_TOKENS, "completion_tokens": OUTPUT_TOKENS}
    body = {"id": "chatcmpl-1", "object": "chat.completion", "created": 0, "model": MODEL_VERSION, "choices": [choice]}
    body["usage"] = usage | {"total_tokens": sum(usage.values())}
    exchange.answer(200, json.dumps(body).encode(), Content_Type="application/json")


def _send_error(exchange, status, code, message, headers, parameter=None):
    kind = "invalid_request_error" if status < 429 else code
    error = {"message": f"{message} ({SECRET})", "type": kind, "param": parameter, "code": code}
    exchange.answer(status, json.dumps({"error": error}).encode(), Content_Type="application/json", **headers)
