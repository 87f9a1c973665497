"""Logs on standard error, as text for a terminal or as one JSON object a line."""

from __future__ import annotations

import json
import logging
from datetime import UTC, datetime
from typing import Literal

from pydantic import field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class LogSettings(BaseSettings):
    """The log's format and level, from `MARS_LOG_FORMAT` and `MARS_LOG_LEVEL`."""

    model_config = SettingsConfigDict(env_prefix="MARS_LOG_")

    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "warning"  # info adds a line for each request

    @field_validator("format", "level", mode="before")
    @classmethod
    def _any_case(cls, value: str) -> str:
        return value.lower()


class JsonLines(logging.Formatter):
    """Formats a record as one line of JSON that names the `process`. A logging call's `extra` becomes further keys."""

    def __init__(self, process: str) -> None:
        super().__init__()
        self.process = process

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self.process,
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD},
        }
        if record.exc_info:
            line["trace"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure_logging(process: str) -> None:
    """Send all logs and warnings to standard error, replacing other handlers. Each line names the `process`."""
    settings, handler = LogSettings(), logging.StreamHandler()
    text = logging.Formatter(f"%(asctime)s %(levelname)s {process}: %(message)s")
    handler.setFormatter(JsonLines(process) if settings.format == "json" else text)
    logging.basicConfig(level=settings.level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
