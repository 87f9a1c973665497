"""Serves the Websuite: `python -m websuite HOST:PORT`, or `DESCRIPTOR` for a listening socket of the parent's."""

import gc
import socket
import sys

import uvicorn

from services.admin.logs import configure_logging
from websuite.app import create_app


def _listener(address: str) -> socket.socket:
    if address.isdigit():
        return socket.socket(fileno=int(address))
    host, _, port = address.rpartition(":")
    return socket.create_server((host, int(port)), backlog=1024)


configure_logging("web")
config = uvicorn.Config(
    create_app(),
    log_config=None,
    access_log=False,
    server_header=False,
    timeout_keep_alive=75,  # longer than clients and proxies keep a connection, so none is closed under a request
    timeout_graceful_shutdown=3,  # event streams never end by themselves
)
gc.freeze()  # otherwise each full garbage collection scans all the libraries, while every request waits
uvicorn.Server(config).run([_listener(sys.argv[1])])
