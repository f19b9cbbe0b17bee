"""One line for each log record: JSON for a collector, or text for a person."""

import json
import logging
import sys
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage()}
            return json.dumps(line | fields | ({"exception": trace} if trace else {}), default=str)
        # Users' text comes in fields, and repr keeps its line breaks and escapes harmless.
        words = [
            time,
            record.levelname,
            record.getMessage(),
            *(f"{k}={v!r}" for k, v in fields.items()),
        ]
        return f"{' '.join(words)}\n{trace}".rstrip()


def set_up_logs(log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Formatter(log_format == "json" or (log_format == "auto" and not sys.stderr.isatty()))
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("tailwatch").setLevel(logging.INFO)
