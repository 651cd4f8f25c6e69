"""A client whose calls raise `Refused` for an error, whether it comes as the reply or as the end of a run."""

import io
from collections.abc import Iterator
from typing import Any

import httpx

Json = dict[str, Any]


class Refused(Exception):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(f"{code}: {detail}")
        self.code, self.detail = code, detail


class Customer:
    def __init__(self, url: str, token: str) -> None:
        self.http = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=600, trust_env=False
        )

    def call(self, method: str, path: str, **request: Any) -> httpx.Response:
        response = self.http.request(method, path, **request)
        if response.is_error:
            problem = response.json()
            raise Refused(problem["code"], f"{problem['detail']} {problem.get('limit', '')}")
        return response

    def get(self, path: str, **query: Any) -> Json:
        return dict(self.call("GET", path, params=query).json())

    def post(self, path: str, **request: Any) -> Json:
        return dict(self.call("POST", path, **request).json())

    def store(self, content: bytes | Iterator[bytes], **headers: str) -> Json:
        query = {"file_name": "stored.bin", "interpret": False}
        return self.source(self.post("/v1/sources", params=query, content=content, headers=headers))

    def source(self, upload: Json) -> Json:
        return self.get(f"/v1/sources/{upload['source_id']}")

    def ingest(self, content: bytes, file_name: str) -> Json:
        # Given as one value, what is left of it would be copied after each write to the socket.
        upload = self.post("/v1/sources", params={"file_name": file_name}, content=io.BytesIO(content))
        return self.ended(upload["interpretation"])

    def ended(self, run: Json) -> Json:
        while run["status"] in ("pending", "running"):
            run = self.get(f"/v1/runs/{run['run_id']}", wait=60)
        if run["error_code"]:
            raise Refused(run["error_code"], run["error_message"])
        return run

    def end_of_text(self, run: Json) -> str:
        return self.call("GET", f"/v1/runs/{run['run_id']}/text", headers={"Range": "bytes=-20000"}).text

    def children(self, run: Json) -> list[Json]:
        return list(self.get("/v1/sources", parent_source_id=run["source_id"])["results"])
