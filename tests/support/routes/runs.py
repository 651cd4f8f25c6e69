from tests.support.api import ok, work


def finished_job(samples):
    body = {"filter": {"source_ids": [samples["source_id"]]}, "shadow": True}
    job_id = ok(samples.owner.post("/v1/reinterpretations", json=body))["job_id"]
    work()
    return job_id


def failed_run(samples):
    return {"ids": {"run_id": samples.owner.ingest(b"%PDF-1.7 cut short", "damaged.pdf")["run_id"]}}


IDS = {
    "run_id": lambda samples: samples["run"]["run_id"],
    "artifact_id": lambda samples: samples.owner.every(f"/v1/runs/{samples['run_id']}/artifacts")[0]["artifact_id"],
    "job_id": finished_job,
}
REQUESTS = {
    ("post", "v1/runs/{run_id}/resume"): failed_run,
    ("post", "v1/reinterpretations"): lambda _: {"json": {"filter": {}}},
}
