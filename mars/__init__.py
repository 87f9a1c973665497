"""MARS for Python: the `mars` command, the Python client, the example models and the demo."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mars.client import Client

__all__ = ["Client"]


def __getattr__(name: str) -> object:
    """The client is imported when it is asked for, so that the `mars` command starts quickly."""
    if name != "Client":
        raise AttributeError(f"module 'mars' has no attribute {name!r}")
    from mars.client import Client

    return Client
