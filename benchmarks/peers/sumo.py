"""Runs trips in SUMO's queue model, on the same edges as ours."""

from __future__ import annotations

import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd

from benchmarks.peers.environments import Peer
from life_engine import NetworkLayer


class Outcome(NamedTuple):
    seconds: float
    mean_minutes: float  # of the trips that ended, with the wait to enter the network
    ended: int
    teleports: int  # cars that it lifted out of a jam


def _write(path: Path, root: str, tag: str, rows: pd.DataFrame) -> str:
    path.write_text(
        rows.to_xml(index=False, root_name=root, row_name=tag, attr_cols=list(rows), parser="etree"), "utf-8"
    )
    return str(path)


def run(folder: Path, roads: NetworkLayer[Any], trips: pd.DataFrame, end: float) -> Outcome:
    """`trips` has the nodes `home` and `work`, and the hour `leaves_at`. Converting the network is not timed."""
    tools = Peer("sumo", "3.11", ["eclipse-sumo==1.29.0"]).bin
    nodes = pd.DataFrame(map(roads.position, range(roads.node_count())), columns=["x", "y"]).reset_index(names="id")
    names = {"id": "id", "tail": "from", "head": "to", "lanes": "numLanes", "speed": "speed", "length": "length"}
    edges = pd.DataFrame({theirs: roads.column(ours) for ours, theirs in names.items()})
    edges = edges[edges["from"] != edges["to"]].assign(
        length=edges["length"].clip(lower=0.1), id="e" + edges["id"].astype(str)
    )
    network, summary = folder / "city.net.xml", folder / "summary.xml"
    files = [
        "-n",
        _write(folder / "nodes.xml", "nodes", "node", nodes),
        "-e",
        _write(folder / "edges.xml", "edges", "edge", edges),
    ]
    subprocess.run(
        [tools / "netconvert", *files, "--no-internal-links", "-W", "-o", network], check=True, capture_output=True
    )
    theirs = pd.DataFrame({"depart": trips.leaves_at * 3600, "fromJunction": trips.home, "toJunction": trips.work})
    theirs = theirs.sort_values("depart").round(1).reset_index(names="id")
    options = {
        "net-file": network,
        "route-files": _write(folder / "trips.xml", "routes", "trip", theirs),
        "begin": int(theirs.depart.min()),
        "end": end,
        "routing-algorithm": "CH",  # its fastest by far: A* takes twenty times as long
        "device.rerouting.adaptation-interval": 0,  # routes by empty streets, so that it builds its hierarchy once
        "device.rerouting.pre-period": 0,
        "meso-recheck": 10,  # seconds. Without this and --sloppy-insert, its jams make it over ten times as slow
        "statistic-output": summary,
    }
    command = [str(tools / "sumo"), *(f"--{name}={value}" for name, value in options.items())]
    command += ["--mesosim", "--junction-taz", "--sloppy-insert"]
    command += ["--no-step-log", "--no-warnings", "--duration-log.statistics"]
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    seconds = time.perf_counter() - began
    found = {each.tag: each.attrib for each in ElementTree.parse(summary).getroot()}
    ended = found["vehicleTripStatistics"]
    minutes = (float(ended["duration"]) + float(ended["departDelay"])) / 60
    return Outcome(seconds, minutes, int(ended["count"]), int(found["teleports"]["total"]))
