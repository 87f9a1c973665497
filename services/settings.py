"""What differs between a laptop and a server. Each setting is also a variable named MARS_*."""

from __future__ import annotations

import os
import re
import socket
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import Field, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

# The host goes into the content security policy, so it may hold nothing that has a meaning there.
_TILE_URL = re.compile(r"(https?://[a-z0-9-]+(?:\.[a-z0-9-]+)*(?::[0-9]{1,5})?)/[!-~]*", re.IGNORECASE)
_TILE_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"


class Settings(BaseSettings):
    """The settings of an installation. One that is not given is read from its variable, such as `MARS_DATA_DIR`."""

    model_config = SettingsConfigDict(env_prefix="MARS_", validate_default=True)

    data_dir: Path = user_data_path("mars")
    database_url: str = ""  # empty: SQLite in the data folder
    broker_url: str = ""  # empty: `mars serve` starts one
    max_upload_mb: int = 20_000  # for one request

    max_running_per_user: int = Field(8, ge=1)
    max_waiting_per_user: int = Field(1000, ge=1)
    lease_seconds: float = Field(30, ge=3)  # a worker that is silent for this long loses its runs
    play_idle_seconds: float = Field(600, ge=1)  # a play that stands still for this long gives up its engine
    min_free_disk_mb: int = Field(256, ge=1)  # runs are stopped at this, so that the database can still write

    tile_url: str = ""  # empty: maps load nothing from elsewhere
    tile_credit: str = Field("", max_length=500)  # plain text, which every map shows with the tiles
    tile_max_zoom: int = Field(19, ge=0, le=24)  # the finest level that the tile server has

    runner: Literal["local", "docker"] = "local"
    worker_name: str = Field(socket.gethostname(), pattern=r"^[\w.-]+$")
    worker_cpus: float | None = Field(None, gt=0)  # left out: all of the machine's
    worker_memory_mb: int | None = Field(None, gt=0)
    worker_pulse_file: Path | None = None  # for a health check: touched each second while the database answers
    engine_image: str = Field(default_factory=lambda: os.environ.get("MARS_IMAGE") or "mars")  # the compose stack's
    docker_data_dir: Path | None = None  # the data folder on Docker's host; left out: found by itself
    wheels_dir: Path | None = None  # where models' dependencies come from; left out: pip's index

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().resolve()

    @field_validator("tile_url")
    @classmethod
    def _is_a_tile_address(cls, url: str) -> str:
        if not (url := url.strip()):
            return url
        places = set(re.findall(r"\{[^{}]*\}", url.replace("{-y}", "{y}")))
        if unknown := places - {"{z}", "{x}", "{y}"}:
            raise ValueError(f"MARS does not fill in {min(unknown)}. Write its value, as in {_TILE_EXAMPLE}")
        if not _TILE_URL.fullmatch(url) or len(places) < 3:
            raise ValueError(f"write a web address with {{z}}, {{x}} and {{y}}, and no password, as in {_TILE_EXAMPLE}")
        return url

    @field_validator("tile_credit")
    @classmethod
    def _credits_the_tiles(cls, credit: str, given: ValidationInfo) -> str:
        if given.data.get("tile_url") and not credit.strip():
            raise ValueError("tiles need a credit. Write what their provider asks a map to say")
        return credit.strip()

    @property
    def tile_origin(self) -> str:
        """The scheme, host and port of the tile server, from which pages may load images. Empty if none is set."""
        found = _TILE_URL.fullmatch(self.tile_url)
        return found[1] if found else ""
