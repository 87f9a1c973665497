"""One run on several hosts, and who is admitted to it."""

import contextlib
import os
import re
import shutil
import socket
import subprocess

import numpy as np
import psutil
import pytest

from life_engine.base.errors import UserError
from life_engine.coupling.description.definition import Definition
from life_engine.coupling.description.status import read_status
from life_engine.coupling.hosts import network
from shuttle.coupled.engine import place
from tests.coupling.packages import copy_stages, ring, ring_of, scenario, write_package
from tests.harness import MARS

TOKEN = {network.TOKEN: "a token for this test"}


@pytest.fixture
def namespaces():
    """Two hosts that share nothing but a cable, as the commands that run a program on each."""
    if os.getuid() or not shutil.which("ip"):
        pytest.skip("network namespaces need root and iproute2")
    names = [f"mars-coupling-{os.getpid()}-{side}" for side in "ab"]

    def ip(words):
        subprocess.run(["ip", *words.split()], check=True)

    with contextlib.ExitStack() as made:
        for name in names:
            ip(f"netns add {name}")
            made.callback(ip, f"netns delete {name}")
        ip(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-netns {name} address add 192.0.2.{number}/24 dev cable")
            ip(f"-netns {name} link set cable up")
        yield [["ip", "netns", "exec", name] for name in names]


@contextlib.contextmanager
def started(*command, variables=TOKEN):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), env=os.environ | variables, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_graph_runs_across_two_network_namespaces_with_a_swap_on_the_far_one(namespaces, tmp_path):
    near, far = 'source = "stage.py"', 'source = "stage.py", host = "far"'
    coupling = ring_of({"a": near, "b": far + ', swaps = { 5 = "stage.py" }', "c": far, "d": near})
    files = [write_package(copy_stages(tmp_path / side), coupling, scenario(12, 200_000, 2)) for side in "ab"]
    one, other = ([*there, *MARS, "couple", file] for there, file in zip(namespaces, files, strict=True))
    with (
        started(*one, "--out", tmp_path / "near", "--listen", "192.0.2.1:7700") as first,
        started(*other, "--out", tmp_path / "far", "--join", "192.0.2.1:7700", "--host", "far") as second,
    ):
        printed = [each.communicate(timeout=300) for each in (second, first)]
    assert (first.returncode, second.returncode) == (0, 0), printed
    for name, expected in ring("abcd", 12, 200_000).items():
        state = np.load(tmp_path / ("far" if name in "bc" else "near") / "states" / f"{name}.memory.npy")
        assert np.array_equal(state, [expected] * 2), name
    kernels = read_status(tmp_path / "near").kernels
    assert [(each.host, len(each.swaps)) for each in kernels] == [("main", 0), ("far", 1), ("far", 0), ("main", 0)]


def test_a_run_listens_on_loopback_wants_its_token_and_tells_both_hosts_of_a_deadlock(tmp_path):
    coupling = """
        conduits = [{ from = "a.out", to = "b.given" }, { from = "b.out", to = "a.given" }]
        kernels = { a = { source = "a.py" }, b = { source = "a.py", host = "far" } }
    """
    body = """
        given, out = k.inlet("given", shape=10**6), k.outlet("out", shape=10**6)
        assert not any("TOKEN" in name for name in os.environ if name.startswith("MARS_COUPLING"))
        while True: out.send(np.zeros(10**6))
    """
    file = write_package(tmp_path, coupling, a=body)
    with started(*MARS, "couple", file, "--out", tmp_path / "out", "--listen", 0, variables={}) as first:
        port = int(re.search(r"127\.0\.0\.1:(\d+) for: far", first.stderr.readline())[1])
        token = first.stderr.readline().strip().partition("=")[2]
        assert [each.laddr for each in psutil.Process(first.pid).net_connections()] == [("127.0.0.1", port)]
        with socket.create_connection(("127.0.0.1", port)):  # a caller that says nothing holds nobody up
            with pytest.raises(UserError, match="did not admit this host"):
                network.dial(("127.0.0.1", port), "another token", "host far")
            with started(
                *MARS, "couple", file, "--join", port, "--host", "far", variables={network.TOKEN: token}
            ) as far:
                errors = [each.communicate(timeout=300)[1] for each in (far, first)]
    assert (first.returncode, far.returncode) == (2, 2)
    for error in errors:
        assert 'a waits to send "out" to b\n  b waits to send "out" to a' in error


def test_a_record_between_hosts_has_a_size_limit():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall((network.MAX_RECORD_BYTES + 1).to_bytes(4, "little"))
        with pytest.raises(ConnectionError, match="at most 16,777,216 are allowed"):
            network.receive_record(ours)


def test_kernels_go_to_nodes_in_turn_and_those_of_one_host_stay_together():
    hosts = {"a": "x", "b": None, "c": "x", "d": "main"}
    definition = Definition(kernels={name: {"source": "k.py", "host": host} for name, host in hosts.items()})
    assert place(definition, ["main", "n1"]) == {"a": "n1", "b": "main", "c": "n1", "d": "main"}
