"""Log lines as JSON."""

import json
import logging
from datetime import UTC, datetime

from ledger.tracing import current_span


class JsonFormatter(logging.Formatter):
    """One object a line. Pass more keys as `extra={"details": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "details", {}),
        }
        if span := current_span():
            line |= {"trace_id": span.trace_id, "span_id": span.span_id}
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)
