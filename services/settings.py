"""What differs between a laptop and a server. Each setting is also a variable named MARS_*."""

from __future__ import annotations

from pathlib import Path

from platformdirs import user_data_path
from pydantic import field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="MARS_", validate_default=True)

    data_dir: Path = user_data_path("mars")
    database_url: str = ""  # empty: SQLite in the data folder
    broker_url: str = ""  # empty: `mars serve` starts one
    max_upload_mb: int = 20_000  # for one request

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().resolve()
