"""Drives the product from outside, as its users do."""

import contextlib
import csv
import io
import json
import re
import signal
import subprocess
import sys
import textwrap
import time

import psutil

from mars.client import Client

MARS = [sys.executable, "-m", "mars"]
PLANE = """
[scenario]
start = 2020-01-01T00:00:00
end = {end}T00:00:00
cell_size = 10
bounds = [0, 0, 100, 100]
"""
TELLS_ITS_THREADS = """
    from life_engine.runtime.manager import SimulationManager

    def tell(self, *arguments, threads=1, make=SimulationManager.__init__, **options):
        print("THREADS", threads)
        make(self, *arguments, threads=threads, **options)

    SimulationManager.__init__ = tell

    class World(Model):
        rate: float = published(default=1.0)

        @indicator
        def level(self) -> float:
            return self.rate
"""


def mars(*arguments, code=0, **options):
    done = subprocess.run([*MARS, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == code, done.stderr
    return done


def run(simconfig, out, *arguments):
    return json.loads(mars("run", simconfig, "--out", out, "--json", *arguments).stdout)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def write_case(folder, model, mapping="", end="2020-01-11"):
    """A model and its SimConfig on a plane of 100 x 100. Line 1 of `model` is line 3 of its file."""
    head = "from __future__ import annotations\nfrom life_engine import *\n"
    (folder / "model.py").write_text(head + textwrap.dedent(model).lstrip("\n"))
    (folder / "case.toml").write_text('model = "model.py"\n' + PLANE.format(end=end) + textwrap.dedent(mapping))
    return folder / "case.toml"


def eventually(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def living(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [process] if process.is_running() and process.status() != psutil.STATUS_ZOMBIE else []
    return found


def ranks_under(pid):
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [process] if (words := process.cmdline())[1:2] == ["-P"] and "shuttle.rank" in words[4:6] else []
    return found


class Served:
    """`mars serve` or `mars demo` on a free port, and a client signed in by the link it prints."""

    def __init__(self, command, data_dir, **options):
        self.data_dir = data_dir
        arguments = [*MARS, command, "--port", "0", "--data-dir", str(data_dir)]
        self.process = subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, **options)

    def __enter__(self):
        links = (re.search(r"(http://[^/]+)\S+", line) for line in self.process.stdout)
        self.link, self.url = next(filter(None, links)).group(0, 1)
        self.client = Client.from_link(self.link)
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.communicate(timeout=60)
