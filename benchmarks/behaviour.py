"""What scripts, meta-scenarios and participation cost.

kept_at_*           The counter test of Yamane and Ishida, with 100,000 agents: ticks a second with a meta-scenario that
                    observes the empty action, over those without one, where that action follows each, every 10th or
                    every 100th count. Only ticks are timed, with no output. The two take turns; this is the median.
                    Each empty action also changes the state, so that both runs must evaluate the cue, as in the paper.
                    In `kept_at_0_01_cue_dropped` it does not, and the compiler drops the cue where nobody observes.
kept_replacing_at_1 The same, with a meta-scenario that replaces each empty action by another.
kept_one_by_one_at_*  The same, with one whose interpreter runs a command for each single report.
script_over_python  Ticks a second of 100,000 cars under `overtake`, over the same rules in a `step` method.
input_p95_ms        100 participants in the traffic example, in real time with ticks of 100 ms, each pressing every
                    2 s on average: from sending a press to a view that shows the avatar's script in the new state.
                    `input_taken_p95_ms` ends at the view that shows the press was taken, which waits for no tick.
                    The clients share the machine's cores.
"""

from __future__ import annotations

import asyncio
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.players import play
from benchmarks.script_models import Counters, PythonTraffic
from benchmarks.service import serving
from benchmarks.visitors import percentile
from life_engine import Simulation
from life_engine.behaviour import ScriptedSimulation
from mars.examples import example_models, write_cases
from mars.examples.traffic.model import Traffic

TARGETS = {
    "kept_at_1": "at least 0.67",
    "kept_at_0_1": "at least 0.9",
    "kept_at_0_01": "at least 0.96",
    "script_over_python": "at least 0.7",
    "input_p95_ms": "at most 200",
}
AGENTS, PARTICIPANTS, PLAY_SECONDS = 100_000, 100, 20

_COUNTING = """(defscenario counting ()
  (even ((?every :times {times}) (!countUp) (!empty) (go {then})) (#t (!countUp)))
  (odd ((?every :times {times}) (!countUp) (!empty) (go even)) (#t (!countUp))))"""
_OBSERVING = """(defmetascenario observer (&pattern ($agent #f) ($last #f))
  (watching ((?observeAction :name 'empty :agent $agent) {} (go watching))))"""


def _seconds(step: Callable[[], None], ticks: int) -> float:
    began = time.perf_counter()
    for _ in range(ticks):
        step()
    return (time.perf_counter() - began) / ticks


def _speed_over(one: Simulation[Any], other: Simulation[Any], turns: int, ticks: int) -> tuple[float, float]:
    """The first one's speed over the other's, and the seconds of its tick."""
    pairs = [(_seconds(one._manager.step, ticks), _seconds(other._manager.step, ticks)) for _ in range(turns)]
    return statistics.median(theirs / ours for ours, theirs in pairs), statistics.median(ours for ours, _ in pairs)


def _kept(times: int, commands: str = "", turns: int = 41, ticks: int = 100, then: str = "odd") -> tuple[float, float]:
    agents = {"counters": {"counter": np.arange(AGENTS) % times}}
    options: dict[str, Any] = {"assign": {"counters": "counting"}, "agents": agents, "threads": 1}
    watched, alone = (
        ScriptedSimulation(Counters, _COUNTING.format(times=times, then=then) + meta, **options)
        for meta in (_OBSERVING.format(commands), "")
    )
    figures = _speed_over(watched, alone, turns, ticks)
    if [each.times for each in watched.timeline()] != [turns * ticks * AGENTS // times]:
        raise RuntimeError("The meta-scenario did not observe every empty action.")
    if watched.state_hash() != alone.state_hash():
        raise RuntimeError("The counters differ.")
    return figures


def counter_test() -> dict[str, float]:
    figures = {}
    for share, times in (("1", 1), ("0_1", 10), ("0_01", 100)):
        figures[f"kept_at_{share}"], tick = _kept(times)
        figures[f"actions_a_second_at_{share}"] = AGENTS / tick
    figures["kept_at_0_01_cue_dropped"], _ = _kept(100, then="even")
    figures["kept_replacing_at_1"], _ = _kept(1, "(!runAction :name 'empty :agent $agent)")
    for share, times in (("1", 1), ("0_01", 100)):
        figures[f"kept_one_by_one_at_{share}"], tick = _kept(times, "(set! $last $agent)", turns=5, ticks=times)
    return figures | {"reports_a_second_one_by_one": AGENTS / times / tick}


def traffic() -> dict[str, float]:
    cars = {"cars": {"cruise": np.random.default_rng(1).uniform(8, 17, AGENTS)}}
    options: dict[str, Any] = {"size": (17_400, 17_400), "cell_size": 100, "step": "100ms", "agents": cars}
    options["threads"] = 1
    script = example_models()["traffic"].with_name("cars.q").read_text("utf-8")
    scripted = ScriptedSimulation(Traffic, script, assign={"cars": "overtake"}, **options)
    written = Simulation(PythonTraffic, **options)
    ratio, tick = _speed_over(scripted, written, 21, 5)
    if not scripted.agents("cars")[["x", "y", "speed"]].equals(written.agents("cars")[["x", "y", "speed"]]):
        raise RuntimeError("The script and the method drove the cars differently.")
    return {"script_over_python": ratio, "scripted_car_steps_a_second": AGENTS / tick}


def participation(scratch: Path) -> dict[str, float]:
    simconfig = write_cases("traffic", scratch / "traffic")[-1].simconfig
    simconfig.write_text(simconfig.read_text("utf-8").replace("fast = 4", "fast = 1"), "utf-8")
    with serving(scratch / "data") as (client, _):
        run = client.start(
            client.create_plan(client.upload_simconfig(client.project("Players", create=True), simconfig))
        )
        secret = client.post(f"/runs/{run['id']}/link")["link"].partition("=")[2]
        tokens = [client.post("/participation/join", secret=secret)["token"] for _ in range(PARTICIPANTS)]
        while (now := client.get(f"/runs/{run['id']}"))["tick"] < 30:
            if now["failure"]:
                raise RuntimeError(now["failure"]["message"])
            time.sleep(0.5)
        began, port = time.monotonic(), client.http.base_url.port or 80
        delays = asyncio.run(play(port, tokens, PLAY_SECONDS))
        seconds, ticks = time.monotonic() - began, client.cancel(run)["tick"] - now["tick"]
    return {
        "input_p95_ms": 1000 * percentile(delays.effect, 95),
        "input_taken_p95_ms": 1000 * percentile(delays.taken, 95),
        "presses": len(delays.effect),
        "views_a_second_each": delays.views / seconds / PARTICIPANTS,
        "share_of_real_time": 0.1 * ticks / seconds,
    }


def measure(scratch: Path) -> dict[str, float]:
    return counter_test() | traffic() | participation(scratch)
