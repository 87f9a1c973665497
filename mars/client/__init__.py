"""The Python client of the REST API. Start with `Client`."""

from mars.client.connection import ApiError, Resource, Unreachable
from mars.client.studies import Client

__all__ = ["ApiError", "Client", "Resource", "Unreachable"]
