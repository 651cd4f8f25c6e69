"""From the lines of `events.ndjson` to the bytes of `snapshot.json`. Pure: anyone with the one can make the other."""

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jsonschema_rs
import orjson

from tenants.errors import Code, NeotomaError

Line = Mapping[str, Any]
Snapshot = dict[str, Any]

_WRITERS = {"read": "reader", "ocr": "ocr", "model": "model"}
_RESULT = (
    *("entity_count", "unknown_field_count", "extraction_completeness"),
    *("needs_review", "confidence", "findings_digest"),
)
# For each event that moves a run on: the states that it can come in, and the state that it leaves.
_MOVES = {
    "RUN_STARTED": (("pending",), "running"),
    "RUN_POSTPONED": (("running",), "pending"),
    "RUN_COMPLETED": (("running",), "completed"),
    "RUN_FAILED": (("pending", "running"), "failed"),
    "RUN_RESUMED": (("failed",), "pending"),
}


def json_schema(name: str) -> bytes:
    return files(__package__).joinpath(f"{name}.schema.json").read_bytes()


def render(snapshot: Snapshot) -> bytes:
    return orjson.dumps(snapshot, option=orjson.OPT_SORT_KEYS | orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def replay(lines: Iterable[Line]) -> Snapshot:
    """Raises `SnapshotInvalid` if the events are not those of a run. Types that it does not know change nothing."""
    events = iter(lines)
    first = next(events, None)
    if first is None or first.get("type") != "RUN_CREATED":
        raise invalid("its first event is missing")
    try:
        state = _Replay(first)
        for line in events:
            state.apply(line)
    except (KeyError, TypeError) as error:
        raise invalid("one of its events is incomplete") from error
    if not _validator().is_valid(state.snapshot):
        raise invalid("its events do not give a valid snapshot")
    return state.snapshot


def invalid(reason: str) -> NeotomaError:
    detail = f"The run's state cannot be rebuilt: {reason}. Reinterpret the source."
    return NeotomaError(Code.SNAPSHOT_INVALID, detail, reason=reason)


@cache
def _validator() -> "jsonschema_rs.Validator":
    return jsonschema_rs.validator_for(orjson.loads(json_schema("snapshot")))


class _Replay:
    def __init__(self, created: Line) -> None:
        payload = created["payload"]
        self._items: dict[str, dict[str, Any]] = {}
        self.snapshot: Snapshot = {
            "schema_version": 1,
            "run_id": created["run_id"],
            "run_state": "pending",
            **{key: payload[key] for key in ("source_id", "previous_run_id", "job_id", "shadow", "lane")},
            "interpretation_config": payload["config"],
            "charged_month": payload["charged_month"],
            "attempt": 0,
            "archived": False,
            "error_code": None,
            "token_usage": {"input_tokens": 0, "output_tokens": 0},
            "observations_digest": None,
            "result": None,
            "artifacts_index": {},
            "work_items": [],
            "issues": [],
            "last_sequence": created["sequence"],
            "updated_at": created["ts"],
        }

    def apply(self, line: Line) -> None:
        snapshot, payload = self.snapshot, line["payload"]
        snapshot |= {"last_sequence": line["sequence"], "updated_at": line["ts"]}
        if line["type"] in _MOVES:
            allowed, following = _MOVES[line["type"]]
            if snapshot["run_state"] not in allowed:
                raise invalid(f"an event is missing before number {line['sequence']}")
            snapshot["run_state"] = following
        match line["type"]:
            case "RUN_STARTED":
                snapshot["attempt"] = payload["attempt"]
            case "ARTIFACT_WRITTEN":
                self._add_artifact(payload, line["ts"])
            case "BATCH_OBSERVED":
                snapshot["observations_digest"] = payload["digest"]
            case "RUN_COMPLETED":
                snapshot |= {
                    "interpretation_config": payload["config"],
                    "result": {key: payload[key] for key in _RESULT},
                }
                for code in payload["warning_codes"]:
                    self._open_issue(code, "warning", line["ts"])
            case "RUN_FAILED":
                snapshot["error_code"] = payload["error_code"]
                if payload["refunded_month"]:
                    snapshot["charged_month"] = None
                self._open_issue(payload["error_code"], "blocker", line["ts"])
            case "RUN_RESUMED":
                snapshot |= {"error_code": None, **{key: payload[key] for key in ("previous_run_id", "charged_month")}}
                snapshot["issues"][-1] |= {"status": "resolved", "resolved_at": line["ts"]}
            case "RUN_ARCHIVED" | "RUN_RESTORED":
                snapshot["archived"] = line["type"] == "RUN_ARCHIVED"

    def _open_issue(self, code: str, severity: str, ts: str) -> None:
        issues = self.snapshot["issues"]
        issue = {"code": code, "severity": severity, "status": "open", "opened_at": ts, "resolved_at": None}
        issues.append({"issue_id": len(issues) + 1, **issue})

    def _add_artifact(self, artifact: Line, ts: str) -> None:
        step_id, metadata, index = artifact["step_id"], artifact["metadata"], self.snapshot["artifacts_index"]
        name = f"{step_id}/{artifact['kind']}"
        if name == "read/text" and name in index and index[name]["sha256"] != artifact["hash"]:
            self._invalidate(*(each for each in self._items if each.startswith("model")))
        # A step's second output belongs to the same piece of work as its first.
        item = self._items.get(step_id)
        if item is None or name in index or item["input_hash"] != artifact["input_hash"]:
            self._invalidate(step_id)
            self._items[step_id] = {
                "step_id": step_id,
                "input_hash": artifact["input_hash"],
                "attempt": metadata["attempt"],
                "status": "reused" if "reused_from" in metadata else "finished",
                "manifest_id": metadata.get("manifest_id"),
                "ts": ts,
            }
            self.snapshot["work_items"].append(self._items[step_id])
        index[name] = {
            "artifact_id": artifact["artifact_id"],
            "path": f"/v1/runs/{self.snapshot['run_id']}/artifacts/{artifact['artifact_id']}",
            "sha256": artifact["hash"],
            "size_bytes": artifact["size_bytes"],
            "schema_id": f"{artifact['kind']}.v1",
            "writer_worker": _WRITERS[step_id.partition(":")[0]],
            "ts": ts,
        }
        for key in self.snapshot["token_usage"]:
            self.snapshot["token_usage"][key] += metadata.get(key, 0)

    def _invalidate(self, *step_ids: str) -> None:
        index = self.snapshot["artifacts_index"]
        for step_id in step_ids:
            if item := self._items.pop(step_id, None):
                item["status"] = "stale"
                for name in [name for name in index if name.startswith(f"{step_id}/")]:
                    del index[name]
