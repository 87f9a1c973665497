"""What is refused before launch, and how a run that goes wrong ends."""

import re
import socket
import subprocess
import time

import numpy as np
import psutil
import pytest

from life_engine.base.errors import UserError
from life_engine.coupling import ConduitError
from life_engine.coupling.clients import wire
from life_engine.coupling.description.status import read_status
from tests.coupling.packages import Ran, scenario, write_package
from tests.harness import MARS, eventually, living, mars

PAIR = """
    conduits = [{{ from = "a.x", to = "b.x"{conduit} }}]
    [kernels]
    a = {{ source = "a.py"{a} }}
    b = {{ source = "b.py"{b} }}
"""
LAUNCHED = '\nk.connect()\nopen("launched", "w")'


def pair(conduit="", a="", b=""):
    return PAIR.format(conduit=conduit, a=a, b=b)


def test_all_that_does_not_fit_is_refused_by_name_before_launch(tmp_path):
    coupling = """
        conduits = [
            { from = "a.unit", to = "b.unit" },
            { from = "a.bare", to = "b.bare" },
            { from = "a.type", to = "b.type" },
            { from = "a.shape", to = "b.shape" },
            { from = "a.slow", to = "b.slow" },
            { from = "a.coarse", to = "b.coarse" },
            { from = "a.mass", to = "b.mass" },
            { from = "a.unit", to = ["b.twice", "b.twice"] },
            { from = "a.unti", to = "b.type" },
            { from = "b.unit", to = "c.unit" },
            { from = "a.odd", to = "b.odd", filters = ["absent.py:f"] },
        ]
        [kernels]
        a = { source = "a.py" }
        b = { source = "b.py" }
        uneven = { source = "uneven.py", step = "3d" }
    """
    a = """
        k.outlet("unit", unit="m"), k.outlet("bare"), k.outlet("type"), k.outlet("shape", shape=3), k.outlet("loose")
        k.outlet("slow", seconds=2 * 86400), k.outlet("coarse", shape=(1, 2), cell_size=2), k.outlet("mass", per="step")
        k.outlet("odd", seconds=1000)"""
    b = """
        k.inlet("unit", unit="kg"), k.inlet("bare", unit="m"), k.inlet("type", "int32"), k.inlet("shape", shape=4)
        k.inlet("slow"), k.inlet("coarse", shape=k.shape), k.inlet("mass"), k.inlet("twice", unit="m"), k.inlet("dry")
        k.inlet("odd", shape=(5, 5), cell_size=1)"""
    tail = LAUNCHED.replace("\n", "\n        ")
    with pytest.raises(UserError) as refusal:
        Ran(write_package(tmp_path, coupling, a=a + tail, b=b + tail, uneven=LAUNCHED))
    for expected in (
        'conduit a.unit -> b.unit: "m" cannot be converted to "kg"',
        'b.bare is in "m", but a.bare has no unit',
        "a.type is float64, but b.type is int32",
        "a.shape has the shape (3,), but b.shape has (4,)",
        'a.slow has a message each 2 d, and b.slow needs one each 1 d. Choose time = "hold"',
        'a.coarse has cells of 2, and b.coarse finer ones of 1. Choose space = "conservative"',
        "a.mass is an amount per step, but b.mass is a level",
        "the inlet b.twice has 2 senders",
        'a has no outlet "unti". Did you mean "unit"?',
        "b.unit is not an outlet",
        'there is no file "absent.py"',
        "the outlet a.loose is not connected",
        "the inlet b.dry is not connected",
        "a.odd has a message each 1000 s, which is not a whole number of its kernel's steps of 1 d",
        "b.odd has the shape (5, 5), but its cells of 1 cover the scenario in 2 rows and 4 columns",
        "kernels.uneven: the scenario's 10 d are not a whole number of its steps of 3 d",
    ):
        assert expected in refusal.value.message
    assert not (tmp_path / "launched").exists()


@pytest.mark.parametrize(
    ("coupling", "a", "message"),
    [
        ("format = 2\n" + pair(), "", "model.coupling has format 2; this MARS reads 1"),
        (pair(conduit=", bufer = 2"), "", "conduits.0.bufer: there is no such setting"),
        (pair(a=', step = "1mo"'), "", 'kernels.a.step: "1mo" is not a fixed duration'),
        (pair().replace("a.py", "../a.py"), "", "kernels.a.source: name a file in the coupling file's folder"),
        (pair().replace("a.py", "c.py"), "", 'The kernel "a": there is no file "c.py"'),
        (pair(), "", 'The kernel "a" (a.py) ended without declaring its ports'),
        (pair(), "1 / 0", 'The kernel "a" (a.py) ended with code 1: ZeroDivisionError'),
        (pair(), 'k.outlet("x", shape=2**28); k.connect()', "a message has 2,147,483,648 bytes, and at most"),
        (pair(), 'k.outlet("x", object); k.connect()', "the type object is not one of"),
        (pair(), 'k.outlet("x"); k.outlet("x"); k.connect()', 'outlet "x": it is declared twice'),
        (pair(a=", parameters = { gian = 1 }"), 'k.outlet("x"); k.parameter("gain", 1); k.connect()', '"gain"?'),
        (pair(a=', alternatives = ["b.py"]'), 'k.outlet("x"); k.connect()', "b.py and a.py differ in the"),
        (pair(a=', swaps = { 10 = "a.py" }'), 'k.outlet("x"); k.connect()', "only 10 steps, so no swap after 10"),
        (pair(), 'k.outlet("x").send([1, 2])', 'The outlet "x" has the shape (), but got (2,)'),
        (pair(), 'k.outlet("x", "int32").send(1.5)', 'The outlet "x" carries int32, which cannot hold'),
        (pair(), 'k.outlet("x").send(1)', 'The kernel "b" ended with code 1: SenderEnded: The sender to "x" has'),
    ],
)
def test_a_mistake_is_named(tmp_path, coupling, a, message):
    with pytest.raises(UserError, match=re.escape(message)):
        Ran(write_package(tmp_path, coupling, a=a, b='x = k.inlet("x")\nfor _ in k.steps(): x.receive()'))


def test_a_deadlock_names_the_cycle_and_who_waits_outside_it(tmp_path):
    coupling = """
        conduits = [
            { from = "a.out", to = ["b.given", "outsider.given"] },
            { from = "b.out", to = "a.given", filters = ["same.py:same"] },
            { from = "pusher.out", to = "b.extra" },
        ]
        [kernels]
        a = { source = "a.py" }
        b = { source = "b.py" }
        outsider = { source = "outsider.py" }
        pusher = { source = "pusher.py" }
        busy = { source = "busy.py" }
    """
    waiter = 'given, out = k.inlet("given"), k.outlet("out")\nout.send(given.receive())'
    file = write_package(
        tmp_path,
        coupling,
        a=waiter,
        b='k.inlet("extra")\n' + waiter,
        outsider='k.inlet("given").receive()',
        pusher='out = k.outlet("out")\nfor _ in k.steps(): out.send(1)',
        busy='k.connect()\nopen("began", "w")\ntime.sleep(600)',
    )
    (tmp_path / "same.py").write_text("def same(values): return values")
    assert mars("couple", file, "--out", tmp_path / "out", code=2).stderr.splitlines()[-7:-1] == [
        "Error: Deadlock. These kernels wait for each other:",
        '  a waits to receive "given" from b',
        '  b waits to receive "given" from a',
        "These wait for them:",
        '  outsider waits to receive "given" from a',
        '  pusher waits to send "out" to b',
    ]
    assert time.time() - (tmp_path / "began").stat().st_mtime < 30
    assert [each.state for each in read_status(tmp_path / "out").kernels] == ["deadlocked"] * 4 + ["stopped"]


EXCHANGE = """
    conduits = [{{ from = "a.out", to = "b.given"{0} }}, {{ from = "b.out", to = "a.given"{0} }}]
    kernels = {{ a = {{ source = "a.py" }}, b = {{ source = "a.py" }} }}
"""


def test_a_buffer_holds_its_messages_however_large_and_no_more(tmp_path):
    body = """
        given, out = k.inlet("given", shape=10**6), k.outlet("out", shape=10**6)
        for n in range(3): out.send(np.full(10**6, n))
        assert [each[-1] for each in (given.receive() for _ in range(3))] == [0, 1, 2]
    """
    assert Ran(write_package(tmp_path / "roomy", EXCHANGE.format(", buffer = 3"), a=body)).summary
    with pytest.raises(UserError, match='a waits to send "out" to b\n  b waits to send "out" to a'):
        Ran(write_package(tmp_path / "tight", EXCHANGE.format(""), a=body))


def test_a_slow_or_suspended_kernel_is_no_deadlock(tmp_path):
    """For 1.5 s `b` computes. Then `a` is suspended in a receive whose message has come, while `b` waits for it."""
    a = """
        given, out = k.inlet("given"), k.outlet("out")
        out.send(os.getpid()), out.send(given.receive())
    """
    b = """
        import signal, threading
        given, out = k.inlet("given"), k.outlet("out")
        other = int(given.receive())
        time.sleep(1.5)
        os.kill(other, signal.SIGSTOP)
        threading.Timer(1.5, os.kill, (other, signal.SIGCONT)).start()
        out.send(7)
        assert given.receive() == 7
    """
    ran = Ran(write_package(tmp_path, EXCHANGE.format("").replace('"a.py" } }', '"b.py" } }'), a=a, b=b))
    assert ran.status["kernels"][0]["waited_seconds"]["b"] > 2


IDLER = 'x = k.inlet("x")\nk.connect()\nopen("pid", "w").write(str(os.getpid()))\nx.receive()\ntime.sleep(600)'


def idler(folder):
    return psutil.Process(int(eventually(lambda: (folder / "pid").exists() and (folder / "pid").read_text())))


def test_when_a_kernel_dies_all_end_with_its_log(tmp_path):
    a = """
        k.outlet("x").send(1)
        while not (os.path.exists("pid") and open("pid").read()): time.sleep(0.01)
        print("the dam is breaking")
        os.kill(os.getpid(), 11)
    """
    with pytest.raises(UserError, match=r'The kernel "a" was killed by signal 11 \(Segmentation fault\)') as failure:
        Ran(write_package(tmp_path, pair(), a=a, b=IDLER))
    assert failure.value.trace == "the dam is breaking"
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert [each.state for each in read_status(tmp_path / "out").kernels] == ["failed", "stopped"]


def test_kernels_open_no_port_and_end_when_their_launcher_is_killed(tmp_path):
    file = write_package(tmp_path, pair(), scenario(), a='k.outlet("x").send(1)\ntime.sleep(600)', b=IDLER)
    with subprocess.Popen([*MARS, "couple", file, "--out", tmp_path / "out"]) as launcher:
        try:
            family = idler(tmp_path).parent().children()
            assert len(family) == 2
            assert not any(each.net_connections("inet") for each in (*family, psutil.Process(launcher.pid)))
        finally:
            launcher.kill()
    eventually(lambda: not living(family), 30)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (wire.HEADER.pack(wire.MAGIC, 4, 0, 1 << 50), "with 1,125,899,906,842,624 bytes"),
        (wire.HEADER.pack(wire.MAGIC, 4, 1, 8) + bytes(8), "it is number 1"),
        (wire.HEADER.pack(wire.MAGIC, 4, 0, 8) + bytes(3), "broke off"),
        (b"Hello, this is a line of plain text.", "is not a frame"),
    ],
)
def test_a_frame_that_does_not_fit_is_refused_unread(frame, message):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.sendall(frame)
        theirs.shutdown(socket.SHUT_WR)
        with pytest.raises(ConduitError, match=message):
            wire.Receiver(ours, -1, 2, "float64", (), [0] * wire.page_words(1), 0).receive(np.empty(()))
