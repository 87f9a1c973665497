"""`mars serve` and `mars demo` for one machine, and `mars web` and `mars worker` for a server.

`data_dir` is the platform's data folder, and None takes the configured one. The web server listens at `port`, on
127.0.0.1 unless `mars web` is given another `host`.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from services.settings import Settings

Port = Annotated[int, typer.Option(min=0, max=65535, help="The port on 127.0.0.1. 0 picks a free one.")]
DataDir = Annotated[Path | None, typer.Option(help="Where everything is stored. Left out: the user's data folder.")]


def settings_for(data_dir: Path | None) -> Settings:
    """Read the settings from the environment. Raise `UserError` with a line for each variable that is invalid."""
    from pydantic import ValidationError

    from life_engine.base.errors import UserError
    from services.settings import Settings

    try:
        return Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        raise UserError("\n".join(f"MARS_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())) from None


def serve(port: Port = 8000, data_dir: DataDir = None) -> None:
    """Start the platform on this machine. Ctrl-C stops all of it."""
    from mars.supervisor import serving

    with serving(settings_for(data_dir), port) as server:
        print(f"MARS is running. This link signs you in:\n\n  {server.link()}\n\nCtrl-C stops it.", flush=True)
        server.supervise()


def demo(port: Port = 8000, data_dir: DataDir = None) -> None:
    """Start the platform with the example projects, and run the savanna if it has no run yet."""
    from mars.client import Client
    from mars.demo import load_demo
    from mars.supervisor import serving

    print("Starting MARS and loading the examples ...", flush=True)
    with serving(settings_for(data_dir), port) as server:
        link = server.link(f"/runs/{load_demo(Client.from_link(server.link()))}")
        print(f"This link signs you in and shows the savanna's run:\n\n  {link}\n\nCtrl-C stops MARS.", flush=True)
        server.supervise()


def web(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    data_dir: DataDir = None,
) -> None:
    """Migrate the database and serve the Websuite alone. Needs MARS_BROKER_URL, and `mars worker` beside it."""
    _exec_module(data_dir, "websuite", f"{host}:{port}")


def worker(data_dir: DataDir = None) -> None:
    """Take runs from the queue of a server. Needs that server's database, broker and data folder."""
    _exec_module(data_dir, "services.worker")


def _exec_module(data_dir: Path | None, module: str, *arguments: str) -> None:
    from life_engine.base.errors import UserError
    from services.database import migrate
    from services.platform import Platform

    settings = settings_for(data_dir)
    if not settings.broker_url:
        raise UserError("Set MARS_BROKER_URL to the address of Redis, or use `mars serve`, which brings its own.")
    migrate(Platform(settings).database)
    os.environ["MARS_DATA_DIR"] = str(settings.data_dir)
    os.execv(sys.executable, [sys.executable, "-P", "-m", module, *arguments])


COMMANDS = [demo, serve, web, worker]
