"""`mars serve` and `mars demo`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from services.settings import Settings

Port = Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. 0 picks a free one.")]
DataDir = Annotated[Path | None, typer.Option(help="Where all is stored. Left out: the user's data folder.")]


def _settings(data_dir: Path | None) -> Settings:
    from services.settings import Settings

    return Settings() if data_dir is None else Settings(data_dir=data_dir)


def serve(port: Port = 8000, data_dir: DataDir = None) -> None:
    """Start the platform on this machine. Ctrl-C stops all of it."""
    from mars.supervisor import serving

    with serving(_settings(data_dir), port) as server:
        print(f"MARS is running. This link signs you in:\n\n  {server.link()}\n\nCtrl-C stops it.", flush=True)
        server.supervise()


def demo(port: Port = 8000, data_dir: DataDir = None) -> None:
    """Start the platform with the example projects, and run the savanna."""
    from mars.client import Client
    from mars.demo import load_demo
    from mars.supervisor import serving

    print("Starting MARS and loading the examples ...", flush=True)
    with serving(_settings(data_dir), port) as server:
        link = server.link(f"/runs/{load_demo(Client.from_link(server.link()))}")
        print(
            f"The savanna is running. This link signs you in and shows it:\n\n  {link}\n\nCtrl-C stops MARS.",
            flush=True,
        )
        server.supervise()


COMMANDS = [demo, serve]
