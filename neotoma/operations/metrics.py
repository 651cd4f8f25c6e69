"""Prometheus metrics. No label names a tenant."""

import os
import shutil
from collections.abc import Iterator, Mapping

from django.conf import settings
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from ledger.damage import damage_by_kind
from neotoma.auditing.scrubbing import longest_unscrubbed_seconds
from neotoma.operations.backlog import backlog
from neotoma.operations.presence import last_sweep
from sources.storage.health import store_fault
from tenants import broker
from tenants.scope import release_connection

CONTENT_TYPE = CONTENT_TYPE_LATEST

_METHODS = ("GET", "HEAD", "POST", "PATCH", "PUT", "DELETE", "OPTIONS")
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 120)
_requests = Counter("neotoma_http_requests", "Requests answered.", ["method", "route", "status"], registry=None)
_seconds = Histogram("neotoma_http_seconds", "Time to answer.", ["method", "route"], buckets=_BUCKETS, registry=None)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    method = method if method in _METHODS else "other"
    _requests.labels(method, route, status).inc()
    _seconds.labels(method, route).observe(seconds)


def exposition() -> bytes:
    """Requests are those of this server's processes together. Everything else describes the whole installation."""
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_requests)
        registry.register(_seconds)
    registry.register(_Installation())
    return generate_latest(registry)


class _Installation(Collector):
    def collect(self) -> Iterator[Metric]:
        work = backlog()
        damage, unscrubbed = sum(damage_by_kind().values()), longest_unscrubbed_seconds()
        release_connection()
        yield _by("lane", "runs_waiting", "Runs that no worker has taken.", work.waiting_runs)
        yield _by("lane", "runs_longest_wait_seconds", "The age of the oldest waiting run.", work.longest_wait_seconds)
        yield _by("error_code", "runs_ended_recently", "Runs that ended in the last 15 minutes.", work.recent_runs)
        uploads = {"pending": work.pending_uploads, "failed": work.failed_uploads}
        yield _by("status", "uploads_queued", "Sources that the store does not have.", uploads)
        for name, description, value in (
            ("runs_running", "Runs that a worker has.", work.running_runs),
            ("spooled_bytes", "The size of the queued uploads.", work.spooled_bytes),
            ("spool_free_bytes", "Free space in the data folder.", shutil.disk_usage(settings.DATA_DIR).free),
            ("tenants", "Tenants.", work.tenants),
            ("stored_bytes", "The size of all sources.", work.stored_bytes),
            ("damaged_objects", "Objects that are known to be damaged.", damage),
            ("longest_unscrubbed_seconds", "Since the last whole scrub of the tenant that waited longest.", unscrubbed),
            ("broker_up", "Whether the broker answers.", broker.is_reachable()),
            ("store_up", "Whether the store answers.", store_fault() is None),
            ("last_sweep_timestamp_seconds", "When a scheduler last swept.", last_sweep() or 0),
        ):
            yield GaugeMetricFamily(f"neotoma_{name}", description, value)


def _by(label: str, name: str, description: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"neotoma_{name}", description, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
