"""What each step keeps, and that a resumed run or a later one does not do it again."""

import hashlib
import json
import logging
import os
from io import BytesIO
from pathlib import Path

import jsonschema_rs
import pytest
from PIL import Image, ImageDraw, ImageFont

from interpretation.replay.snapshot import render, replay
from interpretation.sandbox.client import Sandbox
from interpretation.steps import reading
from interpretation.sweeps import fail_stale_runs
from tests.support.api import Api, ok, refusal
from tests.support.installation import NEOTOMA
from tests.support.model_endpoint import INPUT_TOKENS, text_of
from tests.support.modelling import CHUNK_CHARACTERS, MODEL, minutes, tasks_in
from tests.support.samples import CONTACTS_CSV, files_in
from tests.support.servers import Process, eventually


@pytest.fixture
def failed(owner, model, monkeypatch):
    """A run that needs five calls, and failed after the third."""
    monkeypatch.setattr("interpretation.model.client.FIRST_WAIT", 0)
    model.answer, model.faults = tasks_in, [None, None, None, "500", "500"]
    run = owner.ingest(minutes(5), "minutes.txt")
    assert run["error_code"] == "MODEL_UNAVAILABLE"
    model.requests.clear()
    return run


@pytest.fixture
def readings(monkeypatch):
    """The jobs that reach the sandbox from now on."""
    jobs, run = [], Sandbox.run
    monkeypatch.setattr(Sandbox, "run", lambda self, job, check: jobs.append(job) or run(self, job, check))
    return jobs


def artifacts_of(tenant, run):
    return {(each["step_id"], each["kind"]): each for each in tenant.every(f"/v1/runs/{run['run_id']}/artifacts")}


def snapshot_of(tenant, run):
    """Checked against the published schemas, and against a replay of the events."""
    stored = tenant.get(f"/v1/runs/{run['run_id']}/snapshot.json").content
    events = [json.loads(line) for line in tenant.get(f"/v1/runs/{run['run_id']}/events.ndjson").text.splitlines()]
    for name, documents in {"event": events, "snapshot": [json.loads(stored)]}.items():
        validator = jsonschema_rs.validator_for(Api().read(f"/schemas/{name}.schema.json"), validate_formats=True)
        for document in documents:
            validator.validate(document)
    assert render(replay(events)) == stored
    return json.loads(stored)


def work_of(tenant, run):
    return [(item["step_id"], item["status"]) for item in snapshot_of(tenant, run)["work_items"]]


def lose(artifact):
    (path,) = [path for path in files_in("objects/artifacts") if path.name == artifact["hash"]]
    path.unlink()


def test_prompts_and_raw_replies_are_artifacts_and_each_call_has_a_manifest(owner, model):
    model.answer = tasks_in
    run = owner.ingest(minutes(2), "minutes.txt")
    kept = artifacts_of(owner, run)

    calls = [(f"model:{number}", kind) for number in (1, 2) for kind in ("prompt", "reply")]
    assert list(kept) == [("read", "text"), ("read", "findings"), *calls]
    assert all(hashlib.sha256(owner.get(each["path"]).content).hexdigest() == each["hash"] for each in kept.values())
    assert owner.read(kept["model:2", "prompt"]["path"]) == model.requests[1]
    assert "order part 1" in owner.read(kept["model:2", "reply"]["path"])["choices"][0]["message"]["content"]
    manifests = owner.every(f"/v1/runs/{run['run_id']}/manifests")
    assert [each["manifest_id"] for each in manifests] == [kept[key]["metadata"]["manifest_id"] for key in calls[::2]]


def test_a_resumed_run_repeats_no_finished_step_and_counts_once(owner, model, failed, readings):
    assert owner.entities() == []
    run = owner.act_on(failed, "resume")

    assert (run["status"], run["current"], run["error_code"], len(model.requests)) == ("completed", True, None, 2)
    assert readings == []
    assert [each["fields"]["title"] for each in owner.entities("task")] == [f"order part {n}" for n in range(5)]
    assert run["token_usage"] == owner.usage()["token_usage"]
    assert (run["token_usage"]["input_tokens"], owner.usage()["interpretation_count_month"]) == (5 * INPUT_TOKENS, 1)


def test_a_worker_killed_after_the_third_of_five_calls_resumes_with_exactly_two_more(owner, model):
    model.answer, model.faults = tasks_in, [None, None, None, "timeout"]
    run = ok(owner.upload(minutes(5), "minutes.txt"))["interpretation"]
    variables = {"NEOTOMA_MODELS": MODEL, "OPENAI_BASE_URL": model.url, "OPENAI_API_KEY": "test-key"}
    variables["NEOTOMA_MODEL_CHUNK_CHARACTERS"] = str(CHUNK_CHARACTERS)
    with Process([NEOTOMA, "worker", "--processes", "1"], env=os.environ | variables):
        # It is killed while it waits for a fourth answer, which never comes.
        eventually(lambda: len(model.requests) == 4)
    eventually(lambda: fail_stale_runs() or owner.read(f"/v1/runs/{run['run_id']}")["error_code"] == "WORKER_LOST")
    model.requests.clear()

    run = owner.act_on(run, "resume")
    assert (run["entity_count"], len(model.requests)) == (5, 2)
    assert (run["token_usage"]["input_tokens"], owner.usage()["interpretation_count_month"]) == (5 * INPUT_TOKENS, 1)


def test_a_run_that_was_charged_resumes_even_with_the_quota_spent(owner, model):
    owner.limit(interpretation_limit=1)
    model.answer, model.faults = tasks_in, ["refusal"]
    assert owner.act_on(owner.ingest(minutes(1), "a.txt"), "resume")["status"] == "completed"
    assert owner.usage()["interpretation_count_month"] == 1


def test_only_a_failed_run_of_an_idle_source_can_be_resumed(owner, failed):
    path = f"/v1/runs/{failed['run_id']}/resume"
    later = ok(owner.post(f"/v1/sources/{failed['source_id']}/reinterpret"))
    assert refusal(owner.post(path)) == (409, "INTERPRETATION_IN_PROGRESS")
    assert refusal(owner.post(f"/v1/runs/{owner.finish(later)['run_id']}/resume")) == (400, "INVALID_REQUEST")


def test_reinterpreting_pays_again_for_a_completed_run_but_not_for_a_failed_one(owner, model, failed, readings):
    second = owner.reinterpret(failed["source_id"])
    assert [status for _, status in work_of(owner, second)] == ["reused"] * 4 + ["finished"] * 2
    assert second["token_usage"]["input_tokens"] == 2 * INPUT_TOKENS

    owner.reinterpret(failed["source_id"])
    assert (len(model.requests), readings) == (2 + 5, [])


def test_a_changed_input_is_read_again_and_only_the_calls_that_it_changes_are_made_again(
    owner, model, failed, monkeypatch
):
    read = Sandbox.run

    def better_reader(self, job, check):
        outcome = read(self, job, check)
        text = Path(job["folder"], "text")
        text.write_text(text.read_text().replace("part 2", "part B"))
        return outcome

    monkeypatch.setattr(Sandbox, "run", better_reader)
    monkeypatch.setattr(reading, "reading_version", lambda: "newer")
    run = owner.act_on(failed, "resume")

    assert [text_of(request).strip()[-1] for request in model.requests] == ["B", "3", "4"]
    assert [status for _, status in work_of(owner, run)] == [
        *["stale"] * 4,
        *["finished", "reused", "reused"],
        *["finished"] * 3,
    ]


def test_a_table_is_read_again_only_if_an_option_changes_or_reuse_is_off(owner, readings):
    source_id = owner.ingest(CONTACTS_CSV, "contacts.csv")["source_id"]
    before, counts = owner.entities(), []
    for config in ({}, {"locale": "de"}, {}, {"reuse": False}):
        assert owner.reinterpret(source_id, **config)["entity_count"] == 2
        counts.append(len(readings))
    assert counts == [1, 2, 2, 3]
    assert [each["fields"] for each in owner.entities()] == [each["fields"] for each in before]


def test_a_scan_is_recognised_once_and_a_vision_model_gets_its_picture(owner, model, settings):
    picture = Image.new("L", (500, 160), "white")
    ImageDraw.Draw(picture).text((20, 50), "Action: order nails", font=ImageFont.load_default(44), fill="black")
    picture.save(scan := BytesIO(), "PNG")
    model.answer = tasks_in
    first = owner.ingest(scan.getvalue(), "note.png")
    assert work_of(owner, first) == [("ocr:1", "finished"), ("read", "finished"), ("model:1", "finished")]

    settings.VISION_MODELS = settings.MODELS
    second = owner.reinterpret(first["source_id"], locale="en_GB")
    assert work_of(owner, second) == [("ocr:1", "reused"), ("read", "finished"), ("model:1", "finished")]
    assert ["data:image/jpeg;base64," in json.dumps(request) for request in model.requests] == [False, True]
    places = [owner.every(f"/v1/runs/{run['run_id']}/observations")[0]["evidence"] for run in (first, second)]
    assert places[0] == places[1]
    assert (places[0]["title"]["page"], places[0]["title"]["box"][0] > 0.2) == (1, True)


@pytest.mark.parametrize("step", [("read", "text"), ("read", "findings"), ("model:2", "reply")])
def test_a_missing_artifact_stops_its_run_and_is_logged_but_a_new_run_gets_past_it(owner, model, failed, step, caplog):
    artifact = artifacts_of(owner, failed)[step]
    lose(artifact)
    with caplog.at_level(logging.ERROR):
        assert (owner.act_on(failed, "resume")["error_code"], model.requests) == ("SYSTEM_ERROR", [])
    assert f"type=artifact id={artifact['artifact_id']} path=artifacts/" in caplog.text
    assert f"hash={artifact['hash']}" in caplog.text
    assert owner.reinterpret(failed["source_id"])["entity_count"] == 5


def test_the_snapshot_tells_of_a_failure_and_of_its_resolution(owner, failed):
    before = snapshot_of(owner, failed)
    assert (before["run_state"], before["result"], len(before["work_items"])) == ("failed", None, 4)
    assert [(each["code"], each["status"]) for each in before["issues"]] == [("MODEL_UNAVAILABLE", "open")]

    run = owner.act_on(failed, "resume")
    after = snapshot_of(owner, run)
    assert (after["run_state"], after["attempt"], after["issues"][0]["status"]) == ("completed", 2, "resolved")
    assert (after["token_usage"], after["interpretation_config"]) == (run["token_usage"], run["interpretation_config"])
    listed = {"/".join(key): each["hash"] for key, each in artifacts_of(owner, run).items()}
    assert {name: each["sha256"] for name, each in after["artifacts_index"].items()} == listed


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM artifacts WHERE step_id = 'model:2'",
        "UPDATE artifacts SET hash = repeat('0', 64), path = 'elsewhere'",
        "UPDATE interpretation_runs SET input_tokens = 0, shadow = true, interpretation_config = '{}'",
    ],
)
def test_an_invalid_stored_snapshot_is_rebuilt_from_the_events(owner, model, failed, superuser, damage):
    superuser.execute(damage)
    run = owner.act_on(failed, "resume")
    assert (run["current"], run["token_usage"]["input_tokens"], len(model.requests)) == (True, 5 * INPUT_TOKENS, 2)
    assert "RUN_SNAPSHOT_REBUILT" in owner.get(f"/v1/runs/{run['run_id']}/events.ndjson").text


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM events WHERE event_type = 'v1.run.created'",
        "DELETE FROM events WHERE event_type = 'v1.run.failed'",
        "UPDATE events SET payload = '\\xa0' WHERE event_type = 'v1.run.artifact_written'",
    ],
)
def test_a_run_whose_events_are_damaged_fails_as_snapshot_invalid(owner, model, failed, superuser, damage):
    superuser.execute(f"SET session_replication_role = replica; {damage}")
    assert (owner.act_on(failed, "resume")["error_code"], model.requests) == ("SnapshotInvalid", [])
    assert owner.usage()["interpretation_count_month"] == 0
