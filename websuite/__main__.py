"""Serves the Websuite on a listening socket that the parent opened: `python -m websuite DESCRIPTOR`."""

import socket
import sys

import uvicorn

from websuite.app import create_app

uvicorn.Server(uvicorn.Config(create_app(), log_level="warning")).run([socket.socket(fileno=int(sys.argv[1]))])
