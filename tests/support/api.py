"""Using the REST API as a client would. Every reply is checked against the OpenAPI document on the way."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import httpx
import jsonschema_rs
from django.db import connections
from drf_spectacular.generators import SchemaGenerator

from interpretation.executing import work_once
from interpretation.models import Lane
from neotoma.accounts import create_tenant, create_token
from neotoma.wsgi import application
from quotas.limits import set_limits


class Api(httpx.Client):
    """Calls the application in this process, unless it is given a server's URL."""

    def __init__(self, token=None, url=None):
        super().__init__(
            base_url=url or "http://localhost",
            transport=None if url else httpx.WSGITransport(application),
            headers={"Authorization": f"Bearer {token}"} if token else {},
            event_hooks={"response": [check_against_openapi]},
            timeout=180,
            trust_env=False,
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=0),
        )
        self.token = token

    def read(self, path, **query):
        return ok(self.get(path, params=query or None))

    def every(self, path, **query):
        page = self.read(path, **query)
        return page["results"] + (self.every(page["next"]) if page["next"] else [])

    def upload(self, content, file_name="upload.txt", *, headers=None, **query):
        return self.post("/v1/sources", params={"file_name": file_name, **query}, content=content, headers=headers)

    def store(self, content, file_name="upload.txt", **query):
        """Upload without interpreting, and return the source's id."""
        return ok(self.upload(content, file_name, interpret="false", **query))["source_id"]

    def download(self, source_id):
        response = self.get(f"/v1/sources/{source_id}/content")
        assert response.status_code == 200, response.text
        return response.content

    def write(self, entity_type, **properties):
        """A structured write. Returns the entity's id."""
        return ok(self.post("/v1/entities", json={"entity_type": entity_type, "properties": properties}))["entity_id"]

    def correct(self, entity_id, field, value):
        return self.post(f"/v1/entities/{entity_id}/corrections", json={"field": field, "value": value})

    def entities(self, entity_type=None, **query):
        return self.every("/v1/entities", **query, **({"entity_type": entity_type} if entity_type else {}))

    def fields(self, entity_id):
        return self.read(f"/v1/entities/{entity_id}")["fields"]

    def usage(self):
        return self.read("/v1/usage")


class Tenant(Api):
    """A tenant of the installation in this process. Runs are carried out here too, by the worker's own code."""

    @classmethod
    def create(cls, email, **options):
        actor = create_tenant(email=email, **options)
        tenant = cls(create_token(actor=actor).secret)
        tenant.actor = actor
        return tenant

    def another_caller(self):
        """For races. The writes of one token would share transactions, and never meet in the database."""
        return Api(create_token(actor=self.actor).secret)

    def limit(self, **limits):
        set_limits(actor=self.actor, **limits)

    def ingest(self, content, file_name="upload.txt", **query):
        """Upload, interpret, and return the finished run."""
        return self.finish(ok(self.upload(content, file_name, **query))["interpretation"])

    def reinterpret(self, source_id, *, shadow=False, **config):
        body = {"interpretation_config": config, "shadow": shadow}
        return self.finish(ok(self.post(f"/v1/sources/{source_id}/reinterpret", json=body)))

    def act_on(self, run, action):
        """Promote, resume or archive a run, and return it once it has ended."""
        return self.finish(ok(self.post(f"/v1/runs/{run['run_id']}/{action}")))

    def finish(self, run):
        work()
        return self.read(f"/v1/runs/{run['run_id']}")


def work():
    while any(work_once(lane) for lane in Lane):
        pass


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refusal(response):
    """The status and the code of an error."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    return response.status_code, response.json()["code"]


def at_once(count, act):
    """Call `act(number)` in as many threads, all released together."""
    start = threading.Barrier(count)

    def run(number):
        start.wait()
        try:
            return act(number)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(run, range(count)))


_generating = threading.Lock()


@cache
def openapi():
    with _generating:
        return SchemaGenerator().get_schema(public=True)


def check_against_openapi(response):
    request, media_type = response.request, response.headers.get("content-type", "")
    for pattern, path, operations in _routes():
        if request.method.lower() in operations and pattern.fullmatch(request.url.path):
            status = "default" if response.is_error else str(response.status_code)
            documented = operations[request.method.lower()]["responses"][status].get("content", {})
            if media_type in documented and media_type.endswith(("/json", "+json")):
                response.read()
                _validator(path, request.method.lower(), status, media_type).validate(response.json())


@cache
def _routes():
    def pattern(path):
        return re.compile(re.sub(r"\{[a-z_]+\}", "[^/]+", re.sub(r"\{\w+_id\}", "[0-9a-f-]{36}", path)))

    return [(pattern(path), path, operations) for path, operations in openapi()["paths"].items()]


@cache
def _validator(path, method, status, media_type):
    schema = openapi()["paths"][path][method]["responses"][status]["content"][media_type]["schema"]
    return jsonschema_rs.validator_for(schema | {"components": openapi()["components"]})
