from tests.support.routes.runs import failed_run
from tests.support.samples import INVOICE_PDF

IDS = {}
REQUESTS = {
    ("post", "runs/{run_id}/resume"): failed_run,
    ("get", "sources/{source_id}/pages/{number}"): lambda samples: {
        "ids": {"source_id": samples.owner.store(INVOICE_PDF, "invoice.pdf"), "number": "1"}
    },
}
