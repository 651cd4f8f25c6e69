"""Runs that use a model: who may, what is recorded, and what it costs."""

import json
import zipfile
from io import BytesIO

import pytest

from interpretation.config import where_documents_go
from interpretation.model.prompts import PROMPT_VERSION
from quotas import charging, usage
from tests.support.api import ok, refusal
from tests.support.model_endpoint import INPUT_TOKENS, MODEL_VERSION, OUTPUT_TOKENS, SECRET
from tests.support.modelling import BILL, BILL_VALUES, MODEL, minutes, tasks_in
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF

ONE_CALL = {"input_tokens": INPUT_TOKENS, "output_tokens": OUTPUT_TOKENS}


@pytest.fixture
def reads_bills(model):
    model.answer = lambda request: [("invoice", BILL_VALUES)]
    return model


def extractor_of(run):
    assert run["status"] == "completed", run["error_message"]
    return run["interpretation_config"]["extractor_type"], run["interpretation_config"]["model"]


def test_a_document_is_read_by_the_model_and_the_run_says_how(owner, reads_bills):
    run = owner.ingest(BILL, "bill.txt")

    expected = {"extractor_type": "llm", "model": MODEL, "model_version": MODEL_VERSION, "temperature": 0}
    assert expected.items() <= run["interpretation_config"].items()
    assert run["interpretation_config"]["prompt_version"] == PROMPT_VERSION
    assert (run["token_usage"], run["needs_review"]) == (ONE_CALL, False)
    invoice = owner.every(f"/v1/runs/{run['run_id']}/observations")[0]
    assert invoice["fields"] == {name: value for name, (value, _) in BILL_VALUES.items()}
    text = owner.get(f"/v1/runs/{run['run_id']}/text").text
    assert all(text[slice(*place["span"])] == place["quote"] for place in invoice["evidence"].values())


def test_a_quote_in_a_pdf_gets_the_page_and_box_that_the_rules_give_it(owner, model):
    by_rules = owner.ingest(INVOICE_PDF, "a.pdf", interpretation_config='{"extractor_type": "rule_based"}')
    expected = owner.every(f"/v1/runs/{by_rules['run_id']}/observations")[0]["evidence"]["invoice_number"]
    model.answer = lambda request: [("invoice", {"invoice_number": (expected["quote"], expected["quote"])})]

    run = owner.reinterpret(by_rules["source_id"])
    assert owner.every(f"/v1/runs/{run['run_id']}/observations")[0]["evidence"]["invoice_number"] == expected
    assert {"page", "box"} <= expected.keys()


def test_a_model_that_reads_a_bill_in_a_mail_does_not_disagree_with_its_headers(owner, reads_bills):
    mail = b"From: billing@example.com\nSubject: Your bill\nMessage-ID: <1@example.com>\nMIME-Version: 1.0\n\n" + BILL
    run = owner.ingest(mail, "bill.eml", interpretation_config='{"extractor_type": "llm"}')
    assert [each["entity_type"] for each in run["entities"]][:2] == ["email", "invoice"]
    assert "MODEL_DISAGREES" not in [each["code"] for each in run["warnings"]]


def test_a_disagreement_with_the_rules_needs_review(owner, model):
    model.answer = lambda request: [("invoice", BILL_VALUES | {"total": ("100.00", "Subtotal: 100.00")})]
    run = owner.ingest(BILL, "bill.txt")
    assert run["needs_review"]
    assert any(each["field"] == "total" and "120.00" in each["message"] for each in run["warnings"])


def test_a_correction_survives_the_change_from_rules_to_a_model(owner, reads_bills):
    first = owner.ingest(BILL, "bill.txt", interpretation_config='{"extractor_type": "rule_based"}')
    entity_id = first["entities"][0]["entity_id"]
    ok(owner.correct(entity_id, "total", "121.00"))

    second = owner.reinterpret(first["source_id"], model="large")
    assert extractor_of(second) == ("llm", "large")
    assert (second["entities"][0]["entity_id"], owner.fields(entity_id)["total"]) == (entity_id, "121.00")


def test_a_structured_format_goes_to_the_model_only_when_asked(owner, model):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    assert (extractor_of(run), model.requests) == (("rule_based", None), [])
    assert extractor_of(owner.reinterpret(run["source_id"], extractor_type="llm")) == ("llm", MODEL)


def test_a_choice_of_rules_holds_for_the_files_inside_an_archive(owner, model):
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        archive.writestr("bill.txt", BILL)
    owner.ingest(packed.getvalue(), "bills.zip", interpretation_config='{"extractor_type": "rule_based"}')
    assert (len(owner.entities("invoice")), model.requests) == (1, [])


def test_a_tenant_that_opted_out_sends_nothing_even_of_what_was_queued(owner, outsider, reads_bills):
    queued = ok(owner.upload(BILL, "a.txt"))["interpretation"]
    insisting = ok(owner.upload(BILL + b" ", "b.txt", interpretation_config='{"extractor_type": "llm"}'))
    assert ok(owner.patch("/v1/settings", json={"model_opt_out": True}))["model_opt_out"]

    assert extractor_of(owner.finish(queued)) == ("rule_based", None)
    assert owner.finish(insisting["interpretation"])["error_code"] == "CANCELLED"
    body = {"interpretation_config": {"model": MODEL}}
    assert refusal(owner.post(f"/v1/sources/{queued['source_id']}/reinterpret", json=body)) == (400, "INVALID_REQUEST")
    assert reads_bills.requests == []
    assert extractor_of(outsider.ingest(BILL, "a.txt")) == ("llm", MODEL)


@pytest.mark.parametrize(
    "config",
    [{"model": "another"}, {"base_url": "http://127.0.0.1:1/v1"}, {"extractor_type": "rule_based", "model": MODEL}],
)
def test_a_tenant_chooses_only_among_the_operators_models(owner, model, config):
    assert refusal(owner.upload(BILL, interpretation_config=json.dumps(config))) == (400, "INVALID_REQUEST")
    assert (owner.usage()["total_sources"], owner.read("/v1/settings")["models"]) == (0, [MODEL, "large"])


def test_a_key_without_a_named_model_sends_nothing(owner, model, settings):
    settings.MODELS = []
    assert (extractor_of(owner.ingest(BILL, "bill.txt")), model.requests) == (("rule_based", None), [])
    assert "nowhere" in where_documents_go()


def test_the_banner_names_the_endpoint_without_its_credentials(settings):
    settings.MODELS = [MODEL]
    settings.MODEL_ENDPOINT = {"base_url": "https://user:secret@models.example:8443/v1?key=secret"}
    assert where_documents_go().startswith("are sent to https://models.example:8443/v1 (small)")


def test_tokens_are_summed_by_month_and_in_all_also_for_a_run_that_failed(owner, model, monkeypatch):
    model.answer, model.faults = tasks_in, [None, "refusal"]
    assert owner.ingest(minutes(2), "a.txt")["error_code"] == "MODEL_REFUSED"
    assert owner.usage()["token_usage"] == {name: 2 * count for name, count in ONE_CALL.items()}

    for module in (charging, usage):
        monkeypatch.setattr(module, "current_month", lambda: "2999-01")
    assert owner.usage()["token_usage"] == dict.fromkeys(ONE_CALL, 0)
    owner.ingest(minutes(1), "b.txt")
    assert owner.usage()["token_usage"] == ONE_CALL
    assert owner.usage()["token_usage_total"] == {name: 3 * count for name, count in ONE_CALL.items()}


def test_a_fault_of_the_endpoint_is_refunded_and_shows_none_of_its_words(owner, model):
    model.faults = ["exhausted"]
    run = owner.ingest(BILL, "bill.txt")
    assert (run["error_code"], run["interpretation_config"]["extractor_type"]) == ("MODEL_ACCOUNT_EXHAUSTED", "llm")
    assert (owner.usage()["interpretation_count_month"], owner.entities()) == (0, [])
    assert SECRET not in json.dumps(run)


def test_a_text_far_beyond_the_budget_is_refused_before_any_call(owner, model, settings):
    settings.MODEL_ENDPOINT = settings.MODEL_ENDPOINT | {"token_budget": 10}
    assert (owner.ingest(minutes(2), "a.txt")["error_code"], model.requests) == ("LIMIT_EXCEEDED", [])


def test_the_tenants_locale_applies_until_a_run_names_its_own_and_that_one_stays(owner):
    ok(owner.patch("/v1/settings", json={"locale": "de-at"}))
    source_id = owner.ingest(CONTACTS_CSV, "a.csv")["source_id"]
    asked = [{}, {"locale": "fr"}, {}, {"locale": None}]
    used = [owner.reinterpret(source_id, **config)["interpretation_config"]["locale"] for config in asked]
    assert used == ["de_AT", "fr", "fr", "de_AT"]
    assert refusal(owner.patch("/v1/settings", json={"locale": "nowhere"})) == (400, "INVALID_REQUEST")


def test_an_account_in_the_config_names_the_transactions_and_stays_out_of_the_ledger(owner, superuser):
    statement = b"Date,Description,Amount\n2025-01-02,Rent,-700.00\n"
    owner.ingest(statement, "a.csv", interpretation_config='{"account": "Current 4471"}')
    assert owner.entities()[0]["fields"]["account"] == "Current 4471"
    assert not any(b"Current 4471" in payload for (payload,) in superuser.execute("SELECT payload FROM events"))
