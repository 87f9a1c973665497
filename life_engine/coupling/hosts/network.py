"""Connections between hosts. Each side proves that it has the run's `token`, which itself is never sent.

A `claim` says what a connection is for, such as "link 3" or "host far". Traffic is not encrypted.
"""

from __future__ import annotations

import contextlib
import hmac
import json
import secrets
import socket
import struct
import threading
import time
from typing import Any

from life_engine.base.errors import UserError

TOKEN = "MARS_COUPLING_TOKEN"
LOOPBACK = "127.0.0.1"
MAX_RECORD_BYTES = 16 << 20
_GREETING = b"MRS1"
_NONCE, _PROOF, _CLAIM = 16, 32, 80  # bytes
_HANDSHAKE_SECONDS = 10
_MOST_HANDSHAKES = 64

Address = tuple[str, int]


def parse_address(text: str) -> Address:
    """Parse `text` as HOST:PORT, or as a port alone on the loopback interface. Raises UserError otherwise."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536):
        raise UserError(f'"{text}" is not an address. Write it like "10.0.0.5:7700", or give only a port for loopback.')
    return host.strip("[]") or LOOPBACK, int(port)


def _read(stream: socket.socket, count: int) -> bytes:
    data = bytearray()
    while len(data) < count:
        if not (more := stream.recv(count - len(data))):
            raise ConnectionError("the other side has closed the connection")
        data += more
    return bytes(data)


def _proof(token: str, *parts: bytes) -> bytes:
    return hmac.digest(token.encode(), b"".join(parts), "sha256")


def _ready(stream: socket.socket) -> socket.socket:
    stream.settimeout(None)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    return stream


def dial(address: Address, token: str, claim: str, wait_seconds: float = 0.0) -> socket.socket:
    """Connect to the Listener at `address`, and return a blocking socket once both sides have proved the token.

    A listener that cannot be reached is tried again for `wait_seconds`. Raises UserError after that, or if the listener
    does not admit this caller.
    """
    deadline, place = time.monotonic() + wait_seconds, f"{address[0]}:{address[1]}"
    while True:
        try:
            stream = socket.create_connection(address, _HANDSHAKE_SECONDS)
            break
        except OSError as error:
            if time.monotonic() >= deadline:
                raise UserError(f"{place} cannot be reached: {error}. Check the address.") from None
            time.sleep(0.1)
    with contextlib.suppress(OSError):
        greeting, nonce = _read(stream, len(_GREETING) + _NONCE), secrets.token_bytes(_NONCE)
        if greeting.startswith(_GREETING):
            request = nonce + claim.encode().ljust(_CLAIM)
            stream.sendall(request + _proof(token, b"caller", greeting, request))
            if hmac.compare_digest(_read(stream, _PROOF), _proof(token, b"listener", greeting, request)):
                return _ready(stream)
    stream.close()
    raise UserError(f"{place} did not admit this host. Check ${TOKEN}, and that no other host has its name.")


class Listener:
    """Listens on `address`, where port 0 means any free port, and admits one caller for each claim.

    Each caller is checked in a thread of its own, so that a silent one does not delay the others. Raises UserError if
    it cannot listen there.
    """

    def __init__(self, address: Address, token: str) -> None:
        try:
            family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
            self._socket = socket.create_server(address, family=family)
        except OSError as error:
            raise UserError(f"This host cannot listen on {address[0]}:{address[1]}: {error.strerror}.") from None
        self.token = token
        self.address: Address = self._socket.getsockname()[:2]
        self._admitted: dict[str, socket.socket] = {}
        self._arrival = threading.Condition()
        self._handshake_slots = threading.Semaphore(_MOST_HANDSHAKES)
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while self._handshake_slots.acquire():
                threading.Thread(target=self._admit, args=self._socket.accept()[:1], daemon=True).start()

    def _admit(self, stream: socket.socket) -> None:
        with contextlib.suppress(OSError), contextlib.ExitStack() as refusal:
            refusal.callback(self._handshake_slots.release)
            closing = refusal.enter_context(contextlib.ExitStack())
            closing.enter_context(stream).settimeout(_HANDSHAKE_SECONDS)
            stream.sendall(greeting := _GREETING + secrets.token_bytes(_NONCE))
            request = _read(stream, _NONCE + _CLAIM)
            if hmac.compare_digest(_read(stream, _PROOF), _proof(self.token, b"caller", greeting, request)):
                with self._arrival:
                    if (claim := request[_NONCE:].decode(errors="replace").strip()) not in self._admitted:
                        stream.sendall(_proof(self.token, b"listener", greeting, request))
                        self._admitted[claim] = _ready(stream)
                        closing.pop_all()
                        self._arrival.notify_all()

    def take(self, claim: str, seconds: float) -> socket.socket:
        """Block until a caller with this claim is admitted, and return its socket. Raises UserError after `seconds`."""
        with self._arrival:
            if not self._arrival.wait_for(lambda: claim in self._admitted, seconds):
                raise UserError(f"The {claim} has not connected within {seconds:g} s.")
            return self._admitted[claim]

    def close(self) -> None:
        """Stop accepting callers. The connections that were admitted stay open."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


def send_record(stream: socket.socket, record: Any) -> None:
    """Send `record` on `stream` as JSON, after its length in 4 bytes."""
    text = json.dumps(record).encode()
    stream.sendall(struct.pack("<I", len(text)) + text)


def receive_record(stream: socket.socket) -> Any:
    """Block until a whole record has arrived on `stream`, and return it.

    Raises ConnectionError if the stream ends, or if the record is too long or is not JSON.
    """
    (size,) = struct.unpack("<I", _read(stream, 4))
    if size > MAX_RECORD_BYTES:
        raise ConnectionError(f"it sent a record of {size:,} bytes, and at most {MAX_RECORD_BYTES:,} are allowed")
    try:
        return json.loads(_read(stream, size))
    except (ValueError, RecursionError):
        raise ConnectionError("it sent a record that is not JSON") from None
