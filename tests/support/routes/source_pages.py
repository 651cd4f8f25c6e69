from tests.support.samples import INVOICE_PDF

IDS = {}
REQUESTS = {
    ("get", "sources/{source_id}/pages/{number}"): lambda samples: {
        "ids": {"source_id": samples.owner.store(INVOICE_PDF, "invoice.pdf"), "number": "1"}
    },
}
