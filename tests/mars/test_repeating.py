"""A model gives one result however it is started, and a resumed run never silently lacks some of its state."""

import json
import subprocess
import sys
import warnings
from datetime import datetime

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from life_engine import Simulation
from life_engine.errors import UserError
from life_engine.inputs import AgentArrays, Clock, Grid, Inputs
from life_engine.modelling.loading import load_model
from life_engine.results.records import checkpoint_ticks
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from tests import harness
from tests.harness import mars, rows_of, write_case

ORDER_AND_SUM = """
    import numpy as np

    class World(Model):
        order: float = 0.0
        dot: float = 0.0

        def step(self) -> None:
            for letter in set("abcdefghijklmnop"):
                self.order = self.order * 0.9 + ord(letter)
            values = self.generator().normal(size=300_000)
            self.dot += float(values @ values[::-1].copy())
"""


@pytest.fixture
def plain_environment(monkeypatch):
    for name in ("PYTHONHASHSEED", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("plain_environment")
def test_sets_and_long_sums_repeat_however_a_run_is_started(tmp_path, monkeypatch):
    case = write_case(tmp_path, ORDER_AND_SUM)
    ways = [(), ("--interpret",), ("--ranks", 2)]
    hashes = [harness.run(case, tmp_path / str(number), *way)["state_hash"] for number, way in enumerate(ways)]
    mars("run", case, "--out", tmp_path / "by hand", "--prepare", tmp_path / "job.json")
    subprocess.run([sys.executable, "-m", "shuttle.rank", tmp_path / "job.json"], check=True)
    hashes.append(json.loads((tmp_path / "by hand" / "results.json").read_text())["summary"]["state_hash"])
    assert hashes == hashes[:1] * 4
    monkeypatch.setenv("PYTHONHASHSEED", "1")  # the user's own choice is kept, and the model does depend on it
    assert harness.run(case, tmp_path / "other")["state_hash"] != hashes[0]


@pytest.mark.usefixtures("plain_environment")
def test_a_simulation_sums_on_one_thread_and_gives_the_others_back(tmp_path):
    write_case(tmp_path, ORDER_AND_SUM.replace("set(", "list("))
    sums = []
    for threads in (1, 2, 3):
        with threadpool_limits(threads):
            sums.append(Simulation(load_model(tmp_path)).step(10).world.dot)
            assert {each["num_threads"] for each in threadpool_info()} == {threads}
    assert sums == sums[:1] * 3


KEEPING = """
    import collections, functools, itertools, random
    import numpy as np
    {top}

    class Cow(Agent):
        def step(self, world: World) -> None:
            {cow}

    class World(Model):
        total: float = 0.0
        cows: AgentLayer[Cow] = agents(compiled=False)
        {member}

        def setup(self) -> None:
            {setup}

        def step(self) -> None:
            {step}

        @indicator
        def shown(self) -> float:
            return self.total
"""


def keeping(folder, **parts):
    parts = dict.fromkeys(("top", "cow", "member", "setup", "step"), "pass") | parts
    indent = {"top": 4, "member": 8}
    return write_case(
        folder,
        KEEPING.format(**{name: text.replace("\n", "\n" + " " * indent.get(name, 12)) for name, text in parts.items()}),
    )


def attempt(folder, out, plan):
    """Load the model anew, as a new process would, and run it. Returns the state hash and the warnings."""
    cows = {"cows": AgentArrays({"x": [1.0], "y": [1.0]})}
    inputs = Inputs(Grid(0, 0, 4, 4, 1), Clock(datetime(2000, 1, 1), 10), agents=cows)
    manager = SimulationManager(load_model(folder), interpret=True)
    with warnings.catch_warnings(record=True, action="always") as caught:
        return run(manager, inputs, folder / out, plan).state_hash, [str(each.message) for each in caught]


def interrupt(out):
    """Make the results look as they do when the engine is killed just before it ends."""
    manifest = json.loads((out / "results.json").read_text())
    (out / "results.json").write_text(json.dumps(manifest | {"summary": None}))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("parts", "missing"),
    [
        ({"top": "N = 0", "step": "global N; N += 1; self.total += N"}, "N (changed in model.py, line 20)"),
        ({"top": "N = 0", "setup": "global N; N = 5", "step": "self.total += N"}, "N (changed in model.py, line 17)"),
        ({"top": "N = 0", "step": "globals()['N'] += 1; self.total += N"}, "N (used in model.py, line 20)"),
        ({"member": "n = 0", "step": "World.n += 1; self.total += self.n"}, "World.n"),
        ({"member": "n = 0", "step": "type(self).n += 1; self.total += self.n"}, "World.n"),
        ({"cow": "type(self).n = getattr(self, 'n', 0) + 1; self.x = self.n / 10"}, "Cow.n"),
        ({"top": "A = B = collections.deque()", "step": "A.append(1); self.total += len(B)"}, "B (used"),
        ({"top": "A = np.zeros(3)", "step": "np.add(A, 1, out=A); self.total += A[0]"}, "A (used"),
        ({"top": "R = np.random.default_rng(1)", "step": "self.total += R.random()"}, "R (changed"),
        ({"top": "draw = random.Random(1).random", "step": "self.total += draw()"}, "draw (changed"),
        ({"setup": "random.seed(1)", "step": "self.total += random.random()"}, "the generator of random"),
        ({"setup": "np.random.seed(1)", "step": "self.total += np.random.rand()"}, "the generator of np.random"),
        ({"top": "d = functools.partial(np.random.default_rng(1).normal, 5)", "step": "self.total += d()"}, "d (used"),
        ({"top": "IDS = itertools.count()", "step": "self.total += next(IDS)"}, "IDS"),
        ({"top": "G = (n for n in [1] * 9 + [2])", "step": "self.total += next(G)"}, "G"),
        ({"top": "F = open(__file__)", "step": "self.total += len(next(F))"}, "F"),
        ({"top": "def f(): f.n += 1; return f.n\nf.n = 0", "step": "self.total += f()"}, "f.n"),
        ({"top": "def f(s=[]): s += [1]; return len(s)", "step": "self.total += f()"}, "s (used"),
        ({"top": "f = (lambda s: lambda: s.append(1) or len(s))([])", "step": "self.total += f()"}, "s (changed"),
        ({"top": "class Box: n = 0\nB = [Box()]", "step": "for b in B: b.n += 1; self.total += b.n"}, "B (used"),
        ({"top": "@functools.cache\ndef r(): return random.Random(1)", "step": "self.total += r().random()"}, "r ("),
        (
            {
                "member": "@functools.cached_property\ndef s(self): return [0]",
                "step": "self.s[0] += 1; self.total += self.s[0]",
            },
            "World.s",
        ),
        ({"top": "@functools.cache\ndef f(n): return [n]", "step": "self.total += f(self.tick)[0]"}, None),
        ({"top": "C = {}", "step": "n = self.tick\nif n not in C: C[n] = n * n\nself.total += C[n]"}, None),
        ({"top": "LOG = []", "step": "LOG.append(self.total); self.total += self.random()"}, None),
        (
            {"top": "import sys, logging\nL = logging.getLogger(); O = sys.stderr", "step": "L.info(1); O.write('.')"},
            None,
        ),
        (
            {"top": "import pandas\nD = pandas.DataFrame({'a': range(10)})", "step": "self.total += D.a[self.tick]"},
            None,
        ),
        ({"top": "A = [{1: np.ones(3)}]; A.append(A)", "step": "self.total += getattr(A[0][1], 'size')"}, None),
    ],
)
def test_a_resumed_run_begins_again_only_if_the_checkpoint_lacks_state(tmp_path, parts, missing):
    keeping(tmp_path, **parts)
    whole, _ = attempt(tmp_path, "out", Checkpointing(every=4))
    interrupt(tmp_path / "out")
    resumed, said = attempt(tmp_path, "out", Checkpointing(resume=True))
    assert resumed == whole
    if missing:
        assert f"The checkpoint lacks {missing}" in said[0]
        assert "begins again at tick 0" in said[0]
    assert (len(said), checkpoint_ticks(tmp_path / "out")) == ((1, []) if missing else (0, [4, 8]))


COUNTING = {"top": "N = 0", "step": "global N; N += 1; self.total += N"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fork_is_warned_and_begins_again_only_from_its_origin(tmp_path):
    keeping(tmp_path, **COUNTING)
    attempt(tmp_path, "first", Checkpointing(every=6))
    forked, said = attempt(tmp_path, "fork", Checkpointing(every=8, fork=tmp_path / "first"))
    assert "lacks N" in said[0]
    assert "This fork starts without it" in said[0]
    interrupt(tmp_path / "fork")
    with pytest.raises(UserError, match=r"begin again at tick 6\. Give it the same --fork"):
        attempt(tmp_path, "fork", Checkpointing(resume=True))
    assert checkpoint_ticks(tmp_path / "fork") == [8]
    assert attempt(tmp_path, "fork", Checkpointing(resume=True, fork=tmp_path / "first"))[0] == forked


def test_the_commands_warn_and_a_run_resumed_on_two_ranks_has_each_row_once(tmp_path):
    case, out = keeping(tmp_path, **COUNTING), tmp_path / "out"
    assert "model.py:20: UserWarning: N is changed here" in mars("check", tmp_path / "model.py").stderr
    case.write_text(case.read_text() + "[layers.cows]\ncount = 3\n")
    assert "it will begin again" in mars("run", case, "--out", out, "--checkpoint-every", 4).stderr
    interrupt(out)
    said = mars("run", case, "--out", out, "--resume", "--ranks", 2, stdin=subprocess.DEVNULL).stderr
    assert "begins again at tick 0" in said
    assert "Its results for ticks 1 to 10 would be discarded" in said
    assert [float(row["shown"]) for row in rows_of(mars("export", out).stdout)] == [n * (n + 1) / 2 for n in range(11)]


def test_an_example_s_checkpoint_is_whole(tmp_path):
    mars("example", "flocking", tmp_path / "flock")
    config, out = tmp_path / "flock" / "small.toml", tmp_path / "out"
    assert "lacks" not in mars("run", config, "--out", out, "--checkpoint-every", 20).stderr
    assert checkpoint_ticks(out)
