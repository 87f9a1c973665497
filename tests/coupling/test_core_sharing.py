"""Kernels that take turns share a core. A busy machine never lets them, so most tests say what the load is."""

import os
import subprocess
import sys

import psutil
import pytest

from life_engine.coupling.hosts import core_sharing
from life_engine.coupling.hosts.core_sharing import CoreSharing, Load, Usage
from tests.coupling.packages import Ran, write_package

ALL_CORES = os.sched_getaffinity(0)
FREE = {(frozenset(ALL_CORES), os.SCHED_OTHER)}
IN_TURN = Load(kernels=2, running=0.99, waiting=0.01, further_threads=0)
OBEYS = "import os, subprocess, sys, threading, time\nfor line in sys.stdin:\n    exec(line)\n    print(flush=True)"
THREAD = "threading.Thread(target=time.sleep, args=(600,), daemon=True).start()"
CHILD = "child = subprocess.Popen(['cat'], stdin=subprocess.PIPE)"


class Kernels:
    """Two real processes that run the lines that they are given, under a clock and a load that the test sets."""

    def __init__(self, processes, monkeypatch):
        self.processes, self.sharing, self.now = processes, CoreSharing(), 0
        monkeypatch.setattr(core_sharing, "time", self)
        monkeypatch.setattr(Load, "of", lambda *_: self.load)

    def monotonic(self):
        return self.now

    def after(self, seconds, load, count=2):
        """The cores and policies of all their threads, when so many seconds have passed with this load."""
        self.now, self.load = self.now + seconds, load
        self.sharing.update([each.pid for each in self.processes[:count]])
        family = [psutil.Process(each.pid) for each in self.processes[:count]]
        family += [child for each in family for child in each.children()]
        threads = [thread.id for each in family for thread in each.threads()]
        return {(frozenset(os.sched_getaffinity(each)), os.sched_getscheduler(each)) for each in threads}

    def share(self):
        assert self.after(60, IN_TURN) == FREE, "one reading says nothing"
        assert self.after(1, IN_TURN) == {(frozenset([self.sharing.core]), os.SCHED_BATCH)}


def tell(process, line):
    print(line, file=process.stdin, flush=True)
    assert process.stdout.readline() == "\n"


@pytest.fixture
def processes():
    if len(ALL_CORES) < 2:
        pytest.skip("this machine has one core")
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", OBEYS]
    with subprocess.Popen(command, **options) as first, subprocess.Popen(command, **options) as second:
        yield first, second


@pytest.fixture
def kernels(processes, monkeypatch):
    return Kernels(processes, monkeypatch)


def test_the_load_adds_up_the_threads_and_kernels_of_a_window():
    before, after = Usage({1: 5.0, 2: 9.0}, {1: 1.0, 2: 1.0}, 14), Usage({1: 6.0, 3: 0.5}, {1: 1.25, 3: 0.25}, 16)
    used = [after.since(before), Usage({4: 0.5}, {4: 0.5}, 0.5), Usage({5: 0}, {5: 0}, 0)]
    assert Load.of(used, seconds=2) == Load(kernels=2, running=1, waiting=0.5, further_threads=0.5)


@pytest.mark.parametrize(
    "load",
    [
        pytest.param(IN_TURN._replace(running=1.4), id="they compute at once"),
        pytest.param(IN_TURN._replace(running=0.6, waiting=0.4), id="the machine is crowded"),
        pytest.param(IN_TURN._replace(further_threads=0.3), id="one has several busy threads"),
        pytest.param(IN_TURN._replace(running=0.05), id="they mostly sleep"),
        pytest.param(IN_TURN._replace(kernels=1), id="only one runs"),
    ],
)
def test_kernels_that_would_not_gain_are_left_alone(kernels, load):
    assert kernels.after(1, load) == kernels.after(1, load) == FREE


@pytest.mark.parametrize(
    ("seconds", "load", "count"),
    [
        pytest.param(1, IN_TURN._replace(waiting=1), 2, id="they begin to compute at once"),
        pytest.param(1, IN_TURN._replace(running=0.5, waiting=0.6), 2, id="another run takes the same core"),
        pytest.param(1, IN_TURN._replace(further_threads=0.4), 2, id="one starts busy threads"),
        pytest.param(1, IN_TURN, 1, id="one ends"),
        pytest.param(9, IN_TURN, 2, id="it is time to judge them anew"),
    ],
)
def test_kernels_are_let_go_with_all_that_they_started_meanwhile(kernels, seconds, load, count):
    kernels.share()
    tell(kernels.processes[0], f"{THREAD}; {CHILD}")
    assert kernels.after(1, IN_TURN._replace(waiting=0.4)) == {(frozenset([kernels.sharing.core]), os.SCHED_BATCH)}
    assert kernels.after(seconds, load, count) == FREE


def test_kernels_share_again_after_a_pause(kernels):
    kernels.share()
    assert kernels.after(1, IN_TURN._replace(waiting=1)) == FREE
    kernels.share()


def test_a_kernel_that_has_chosen_its_cores_keeps_them_and_the_others_stay_free(kernels):
    tell(kernels.processes[0], f"os.sched_setaffinity(0, [{min(ALL_CORES)}])")
    kernels.after(1, IN_TURN)
    assert kernels.after(1, IN_TURN) == FREE | {(frozenset([min(ALL_CORES)]), os.SCHED_OTHER)}


@pytest.mark.parametrize(
    ("line", "further"),
    [
        ("pass", 0),
        ("thread = threading.Thread(target=exec, args=(BURN, {})); thread.start(); thread.join()", 0.2),
        ("subprocess.run([sys.executable, '-S', '-c', BURN])", 0.2),
    ],
)
def test_work_beside_a_kernel_s_main_thread_is_measured_even_when_it_is_over(processes, line, further):
    kernel = processes[0]
    tell(kernel, r"BURN = 'import time\nend = time.thread_time() + 0.2\nwhile time.thread_time() < end: pass'")
    before = core_sharing._usage(kernel.pid)
    tell(kernel, f"{line}; exec(BURN)")
    load = Load.of([core_sharing._usage(kernel.pid).since(before)], seconds=1)
    assert load.running >= 0.19
    assert load.further_threads == pytest.approx(further, abs=0.07)


RING = """
    conduits = [{ from = "a.made", to = "b.given" }, { from = "b.made", to = "a.given", initial = 1 }]
    kernels = { a = { source = "a.py" }, b = { source = "b.py" } }
    results = { a = "a.cores", b = "b.cores", made = "b.made" }
"""
PORTS = 'given, made, cores = k.inlet("given"), k.outlet("made"), k.outlet("cores")\n'


@pytest.mark.usefixtures("processes")
def test_a_run_puts_its_kernels_on_one_core_and_gives_the_same_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(Load, "of", lambda used, _: IN_TURN._replace(kernels=len(used)))
    body = f"""{PORTS}for step in k.steps():
    value, deadline = given.receive(), time.monotonic() + 100
    while step == 5 and (fewest := len(os.sched_getaffinity(0))) > 1 and time.monotonic() < deadline:
        time.sleep(0.01)
    made.send(2 * value)
    cores.send(fewest if step >= 5 else 0)
"""
    ran = Ran(write_package(tmp_path, RING, a=body, b=body))
    assert ran.summary.indicators == {"a": 1, "b": 1, "made": 4**10}


@pytest.mark.usefixtures("processes")
def test_kernels_that_really_compute_at_once_keep_all_cores(tmp_path):
    body = f"""{PORTS}fewest = len(os.sched_getaffinity(0))
for step in k.steps():
    made.send(1)
    end = time.monotonic() + 0.15
    while time.monotonic() < end:
        fewest = min(fewest, len(os.sched_getaffinity(0)))
    given.receive()
    cores.send(fewest)
"""
    ran = Ran(write_package(tmp_path, RING, a=body, b=body))
    assert (ran.summary.indicators["a"], ran.summary.indicators["b"]) == (len(ALL_CORES),) * 2
