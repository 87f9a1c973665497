"""Another machine's Host as the coordinator sees it, and the loop in which that machine serves the coordinator.

A `fingerprint` is a hash of a host's files and data. All hosts of a run must have the same one.
"""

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
_SILENCE_SECONDS = 60  # a host that is silent for this long is lost: during a run, it is polled many times a second


class RemoteHost:
    """Implements AnyHost by calling the Host of another machine, with the run's `wiring` where that needs it.

    Each call but `stop` blocks until it is answered, and raises ModelError if it fails there or the host is lost.
    """

    def __init__(self, name: str, listener: Listener, fingerprint: str) -> None:
        """Wait up to JOIN_SECONDS until the host `name` has connected to `listener`.

        Raises UserError if it does not, or if it has another fingerprint.
        """
        self._name, self._stream = name, listener.take(f"host {name}", JOIN_SECONDS)
        self._stream.settimeout(_SILENCE_SECONDS)
        self.coordinator: Address = self._stream.getsockname()[0], listener.address[1]  # as that host reaches it
        port, its_fingerprint = self._call("greet")
        self.address: Address = self._stream.getpeername()[0], int(port)
        if its_fingerprint != fingerprint:
            self.stop(problem := f'The host "{name}" has other files or data than this one. Give both the same.')
            raise UserError(problem)

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            send_record(self._stream, [method, to_jsonable_python(arguments)])
            failure, answer = receive_record(self._stream)
        except OSError as error:
            raise ModelError(f'The host "{self._name}" is lost: {error}.') from None
        if failure:
            raise ModelError(f'On the host "{self._name}": {failure}', answer)
        return answer

    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        """Return what each file of the `processes` declares, by kernel and file. It has no time limit."""
        self._stream.settimeout(None)  # compilers may take long
        texts: dict[str, dict[str, str]] = self._call("declare", processes)
        self._stream.settimeout(_SILENCE_SECONDS)
        return texts

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        """Have the host open its links to other hosts, whose `addresses` are given by name."""
        self._call("dial", wiring, addresses)

    def start(self, wiring: Wiring) -> None:
        """Have the host open its remaining links, and start its processes."""
        self._call("start", wiring)

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        """Pass on the requested `swaps`, and return a sample of each of the host's processes, by name."""
        return {name: Sample.model_validate(sample) for name, sample in self._call("poll", swaps).items()}

    def stop(self, failure: str = "") -> None:
        """Tell the host to stop, and disconnect. `failure` says why the run failed, or is empty if it did not."""
        with contextlib.suppress(OSError), self._stream:
            send_record(self._stream, ["stop", [failure]])


def join(address: Address, token: str, name: str, fingerprint: str, make_host: Callable[[Listener], Host]) -> str:
    """Join a run as a host, and block until the run ends. Returns why it failed, or "" if it did not.

    Args:
        address: Where the coordinator listens. It is waited for up to JOIN_SECONDS.
        token: The run's shared secret.
        name: This host's name in the coupling file.
        fingerprint: The hash of this host's files and data.
        make_host: Makes the local Host, given the listener for its links.
    """
    with dial(address, token, f"host {name}", JOIN_SECONDS) as stream:
        listener = Listener((stream.getsockname()[0], 0), token)  # on the interface that faces the coordinator
        host = make_host(listener)
        methods: dict[str, Callable[..., Any]] = {
            method: validate_call(getattr(host, method)) for method in ("declare", "dial", "start", "poll")
        }
        methods["greet"] = lambda: (listener.address[1], fingerprint)
        try:
            while (request := receive_record(stream))[0] != "stop":
                if request[0] == "poll":
                    stream.settimeout(_SILENCE_SECONDS)
                try:
                    send_record(stream, ["", to_jsonable_python(methods[request[0]](*request[1]))])
                except UserError as error:
                    send_record(stream, [error.message, error.trace])
            return str(request[1][0])
        except OSError as error:
            return f"The coordinator is lost: {error}."
        finally:
            listener.close()
            host.stop()
