"""Logs on stderr: readable lines on a terminal, JSON lines anywhere else."""

import json
import logging
import sys
import time
from datetime import UTC, datetime

from consumer.secrets import redact


def plain_text(text: str) -> str:
    """Spell out whatever is not printable, so that a key cannot forge a line or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def plain_lines(text: str) -> str:
    """Return an error's text, plain and without secrets. The indent marks later lines as part of the first."""
    return "\n  ".join(map(plain_text, redact(text).split("\n")))


def start_logging(level: int = logging.INFO) -> None:
    """Send every log record and warning to stderr. A later call replaces an earlier one."""
    handler = _StderrHandler()
    handler.setFormatter(ReadableFormatter() if sys.stderr.isatty() else JsonFormatter())
    root = logging.getLogger()
    root.handlers = [other for other in root.handlers if not isinstance(other, _StderrHandler)] + [handler]
    # Libraries chatter below WARNING.
    root.setLevel(max(level, logging.WARNING))
    logging.getLogger("consumer").setLevel(level)
    logging.captureWarnings(True)


class ReadableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        clock = time.strftime("%H:%M:%S", time.localtime(record.created))
        line = f"{clock} {record.levelname.lower():7} {plain_text(redact(record.getMessage()))}"
        return f"{line}\n  {plain_lines(self.formatException(record.exc_info))}" if record.exc_info else line


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        entry = {
            "time": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            # A log viewer undoes JSON's own escapes before it shows the message.
            "message": plain_text(redact(record.getMessage())),
        }
        if record.exc_info:
            entry["traceback"] = plain_lines(self.formatException(record.exc_info))
        return json.dumps(entry)


class _StderrHandler(logging.Handler):
    """Looks stderr up for each record, because a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except Exception:
            self.handleError(record)
