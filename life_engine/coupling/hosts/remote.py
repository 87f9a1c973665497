"""Another machine's Host as the coordinator sees it, and the loop in which that machine serves the coordinator."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from pydantic import validate_call
from pydantic_core import to_jsonable_python

from life_engine.base.errors import ModelError, UserError
from life_engine.coupling.conduits.wiring import Process, Wiring
from life_engine.coupling.hosts.host import Host, Sample, Swap
from life_engine.coupling.hosts.network import Address, Listener, dial, receive_record, send_record

JOIN_SECONDS = 600
_SILENCE_SECONDS = 60  # while a run goes, hosts speak many times a second


class RemoteHost:
    def __init__(self, name: str, listener: Listener, fingerprint: str) -> None:
        """Waits until the host has joined."""
        self._name, self._stream = name, listener.take(f"host {name}", JOIN_SECONDS)
        self._stream.settimeout(_SILENCE_SECONDS)
        self.coordinator: Address = self._stream.getsockname()[0], listener.address[1]  # as that host reaches it
        port, its_fingerprint = self._call("greet")
        self.address: Address = self._stream.getpeername()[0], int(port)
        if its_fingerprint != fingerprint:
            self.stop(problem := f'The host "{name}" has other files or data than this one. Give both the same.')
            raise UserError(problem)

    def _call(self, verb: str, *arguments: object) -> Any:
        try:
            send_record(self._stream, [verb, to_jsonable_python(arguments)])
            failure, answer = receive_record(self._stream)
        except OSError as error:
            raise ModelError(f'The host "{self._name}" is lost: {error}.') from None
        if failure:
            raise ModelError(f'On the host "{self._name}": {failure}', answer)
        return answer

    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        self._stream.settimeout(None)  # compilers may take long
        texts: dict[str, dict[str, str]] = self._call("declare", processes)
        self._stream.settimeout(_SILENCE_SECONDS)
        return texts

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        self._call("dial", wiring, addresses)

    def start(self, wiring: Wiring) -> None:
        self._call("start", wiring)

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        return {name: Sample.model_validate(sample) for name, sample in self._call("poll", swaps).items()}

    def stop(self, failure: str = "") -> None:
        with contextlib.suppress(OSError), self._stream:
            send_record(self._stream, ["stop", [failure]])


def join(address: Address, token: str, name: str, fingerprint: str, make_host: Callable[[Listener], Host]) -> str:
    """Run this host's kernels until the run ends. Gives why the run failed, if it did."""
    with dial(address, token, f"host {name}", JOIN_SECONDS) as stream:
        listener = Listener((stream.getsockname()[0], 0), token)  # on the interface that faces the coordinator
        host = make_host(listener)
        verbs: dict[str, Callable[..., Any]] = {
            verb: validate_call(getattr(host, verb)) for verb in ("declare", "dial", "start", "poll")
        }
        verbs["greet"] = lambda: (listener.address[1], fingerprint)
        try:
            while (order := receive_record(stream))[0] != "stop":
                if order[0] == "poll":
                    stream.settimeout(_SILENCE_SECONDS)
                try:
                    send_record(stream, ["", to_jsonable_python(verbs[order[0]](*order[1]))])
                except UserError as error:
                    send_record(stream, [error.message, error.trace])
            return str(order[1][0])
        except OSError as error:
            return f"The coordinator is lost: {error}."
        finally:
            listener.close()
            host.stop()
