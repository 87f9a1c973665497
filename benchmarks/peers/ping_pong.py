"""Times messages that two processes send back and forth: `ping_pong.py socket | mpi | muscle3 FOLDER`.

As a kernel, it does the same through conduits. It needs only NumPy and the way that it times.
"""

from __future__ import annotations

import json
import os
import socket
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

CASES = {"small": (1, 3000), "large": (1 << 20, 60)}  # float64 values, and round trips
Move = Callable[[Any], object]


def play(first: bool, send: Move, receive: Move, case: str) -> float:
    """The median round trip in seconds, after a tenth of them to warm up."""
    count, trips = CASES[case]
    mine, theirs, times = np.arange(count, dtype=np.float64) + first, np.zeros(count), []
    for _ in range(trips):
        began = time.perf_counter()
        if first:
            send(mine)
        got = receive(theirs)
        if not first:
            send(mine)
        times.append(time.perf_counter() - began)
    assert np.array_equal(np.frombuffer(got), np.arange(count) + (not first))  # type: ignore[call-overload]
    return statistics.median(times[trips // 10 :])


def by_conduits() -> None:
    from life_engine.coupling import Kernel

    kernel = Kernel()
    first = kernel.parameter("first", False)
    ports = {c: (kernel.outlet(c, shape=count), kernel.inlet(c, shape=count)) for c, (count, _) in CASES.items()}
    results = {case: kernel.outlet(f"{case}_seconds") for case in CASES}
    for case, (outlet, inlet) in ports.items():
        results[case].send(play(first, outlet.send, inlet.receive, case))


def by_socket() -> dict[str, float]:
    """Into memory that is ready, with the faster of the default buffer and the largest."""
    found: dict[str, float] = {}
    for buffer in (0, 1 << 23):
        pair = socket.socketpair()
        stream = pair[first := bool(os.fork())]
        if buffer:
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, buffer)

        def receive(into: Any, stream: socket.socket = stream) -> Any:
            stream.recv_into(into, 0, socket.MSG_WAITALL)
            return into

        found = {case: min(play(first, stream.sendall, receive, case), found.get(case, 1e9)) for case in CASES}
        if not first:
            os._exit(0)
        os.wait()
    return found


def by_mpi() -> dict[str, float] | None:
    from mpi4py import MPI

    world, other = MPI.COMM_WORLD, 1 - MPI.COMM_WORLD.rank

    def receive(into: Any) -> Any:
        world.Recv(into, other)
        return into

    found = {case: play(other == 1, lambda values: world.Send(values, other), receive, case) for case in CASES}
    return found if other == 1 else None


def by_muscle3(folder: str) -> Any:
    """With profiling off, and the faster of bytes and arrays."""
    import ymmsl.v0_2 as ymmsl
    from libmuscle import Instance, Message
    from libmuscle.mcp import tcp_transport_server as tcp
    from libmuscle.runner import run_simulation

    listen = tcp.TcpTransportServerImpl.__init__  # it would listen on every interface
    tcp.TcpTransportServerImpl.__init__ = lambda self, place, *rest: listen(self, ("127.0.0.1", place[1]), *rest)
    tcp.TcpTransportServer._get_if_addresses = lambda _: ["127.0.0.1"]
    os.chdir(folder)

    def player(first: bool) -> None:
        ports = {ymmsl.Operator.O_I: ["sent"], ymmsl.Operator.S: ["got"]}
        instance = Instance(ports)
        while instance.reuse_instance():
            packed = {
                case: (np.arange(count, dtype=np.float64) + first).tobytes() for case, (count, _) in CASES.items()
            }
            found = {}
            for case in CASES:
                as_bytes = play(
                    first,
                    lambda _, data=packed[case]: instance.send("sent", Message(0.0, data=data)),  # type: ignore[misc]
                    lambda _: instance.receive("got").data,
                    case,
                )
                as_array = play(
                    first,
                    lambda values: instance.send("sent", Message(0.0, data=values)),
                    lambda _: instance.receive("got").data.array,
                    case,
                )
                found[case] = min(as_bytes, as_array)
            if first:
                Path("times.json").write_text(json.dumps(found))

    parts = [ymmsl.Component(name, ymmsl.Ports(o_i=["sent"], s=["got"]), "", name) for name in "ab"]
    conduits = [ymmsl.Conduit("a.sent", "b.got"), ymmsl.Conduit("b.sent", "a.got")]
    model = ymmsl.Model(
        "ping_pong", components=parts, conduits=conduits, matching_timelines=[ymmsl.MatchingTimelines("a", "b")]
    )
    settings = ymmsl.Settings({"muscle_profile_level": "none"})
    run_simulation(
        ymmsl.Configuration("", None, [model], None, settings), {"a": lambda: player(True), "b": lambda: player(False)}
    )
    return json.loads(Path("times.json").read_text())


if __name__ == "__main__":
    ways: dict[str, Callable[..., Any]] = {"socket": by_socket, "mpi": by_mpi, "muscle3": by_muscle3}
    if result := (ways[sys.argv[1]](*sys.argv[2:]) if sys.argv[1:] else by_conduits()):  # type: ignore[func-returns-value]
        print(json.dumps(result))
