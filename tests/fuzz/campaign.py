"""Running schemathesis, and gathering what it finds."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import schemathesis
from schemathesis.engine import events, from_schema

from neotoma.api.openapi import BINARY

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


@dataclass
class Findings:
    faults: dict = field(default_factory=dict)
    statuses: dict = field(default_factory=lambda: defaultdict(Counter))

    def note(self, recorder):
        for case_id, interaction in recorder.interactions.items():
            if interaction.response is not None:
                self.statuses[recorder.cases[case_id].value.operation.label][interaction.response.status_code] += 1
        for case_id, checks in recorder.checks.items():
            for found in filter(None, (check.failure_info for check in checks)):
                # A stored file that happens to be JSON is parsed, and then found not to be bytes.
                if getattr(found.failure, "schema", None) == BINARY:
                    continue
                label = recorder.cases[case_id].value.operation.label
                self.faults[label, found.failure.title] = f"{found.failure.message:.600}\n{found.code_sample:.1500}"

    def report(self):
        return "\n\n".join(f"{label}: {title}\n{text}" for (label, title), text in self.faults.items())

    def never_succeeded(self):
        return sorted(label for label, statuses in self.statuses.items() if min(statuses) >= 300)


def campaign(url, token, steering, *, examples, seed, edges):
    """`examples` random requests for each operation, and with `edges` those at the edges of each schema."""
    config = {
        "seed": seed,
        "headers": {"Authorization": f"Bearer {token}"},
        "max-redirects": 0,
        "request-timeout": 120,
        "continue-on-failure": True,
        "suppress-health-check": ["all"],
        "cache": {"enabled": False},
        "checks": {"enabled": False} | {name: {"enabled": True} for name in CHECKS},
        "generation": {"max-examples": examples, "no-shrink": True, "database": "none"},
        "phases": {
            "examples": {"enabled": False},
            "coverage": {"enabled": edges, "unexpected-methods": []},
            # The steering carries ids from one operation to the next.
            "stateful": {"enabled": False},
        },
    }
    schema = schemathesis.openapi.from_url(f"{url}/openapi.json", config=schemathesis.Config.from_dict(config))
    hooks, findings = (steering.before_call, steering.after_call), Findings()
    for hook in hooks:
        schemathesis.hooks.GLOBAL_HOOK_DISPATCHER.register_hook_with_name(hook, hook.__name__)
    try:
        for event in from_schema(schema).execute():
            if isinstance(event, events.ScenarioFinished):
                findings.note(event.recorder)
            elif isinstance(event, events.NonFatalError):
                findings.faults[event.label, "Could not be tried"] = event.info.format()
            elif isinstance(event, events.FatalError):
                raise event.exception
    finally:
        schemathesis.hooks.unregister_all()
    return findings
