"""Times routes against SciPy and a morning's traffic against SUMO, on the streets of Porto Alegre."""

from __future__ import annotations

import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.network_models import Trips
from benchmarks.peers import sumo
from life_engine import Simulation
from life_engine.inputs import Inputs
from life_engine.modelling.reading import read_schema
from mars.examples.commute.model import Commute
from mars.running import compile_config
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import load_simconfig

TRIPS = 100_000
_SIMCONFIG = """\
model = "commute"

[scenario]
start = 2024-03-04T04:30:00
end = 2024-03-04T12:00:00
step = "10s"
cell_size = 100
crs = "EPSG:32722"
bounds = [474000, 6668000, 488000, 6683000]

[datasets]
streets = {{ path = '{data}/poa_osm.pbf', layer = "drive" }}
people = {{ path = '{data}/poa_hexgrid.csv', x = "lon", y = "lat", crs = "EPSG:4326" }}

[layers.roads]
from = "streets"
pieces = "largest"
fields = {{ speed = 'convert(speed, "km/h", "m/s")', lanes = "lanes", name = "name" }}

[layers.zones]
from = "people"
fields = {{ population = "population", jobs = "fill(jobs, 0)" }}
"""


def porto_alegre(data: Path, scratch: Path) -> Inputs:
    """The inputs of the commute example, from the folder `data` with the city's two files."""
    (path := scratch / "porto_alegre.toml").write_text(_SIMCONFIG.format(data=data.resolve()), "utf-8")
    config = load_simconfig(path)
    return map_inputs(interface_of(read_schema(Commute)), config.mapping, compile_config(config, scratch))


def _cheapest_edges(roads: Any) -> csr_array:
    """SciPy would add up the costs of twin edges."""
    order = np.argsort(roads.costs())
    tails, heads, nodes = roads.column("tail")[order], roads.column("head")[order], roads.node_count()
    first = np.unique(tails * nodes + heads, return_index=True)[1]
    return csr_array((roads.costs()[order][first], (tails[first], heads[first])), (nodes, nodes))


def routes_over_scipy(city: Inputs) -> dict[str, object]:
    """Ours loads the network, builds its hierarchy and lists each route's edges. SciPy gives only the costs."""

    def ours(trips: Any) -> tuple[float, Simulation[Trips]]:
        began = time.perf_counter()
        simulation = Simulation(
            Trips, threads=1, size=city.grid.bounds, data={"roads": city.data["roads"]}, agents={"trips": trips}
        )
        return time.perf_counter() - began + _seconds_of_step(simulation), simulation

    roads = ours([{"start": 0, "goal": 1}])[1].world.roads
    generator, nodes = np.random.default_rng(1), roads.node_count()
    starts, shifts = np.divmod(generator.choice(nodes * (nodes - 1), TRIPS, replace=False), nodes - 1)
    goals = (starts + 1 + shifts) % nodes
    runs = [ours({"start": starts, "goal": goals}) for _ in range(3)]
    began, graph, expected = time.perf_counter(), _cheapest_edges(roads), np.empty(TRIPS)
    origins, of_trip = np.unique(starts, return_inverse=True)
    for first in range(0, len(origins), 500):
        costs = dijkstra(graph, indices=origins[first : first + 500])
        trips = np.flatnonzero((of_trip >= first) & (of_trip < first + 500))
        expected[trips] = costs[of_trip[trips] - first, goals[trips]]
    theirs, seconds = time.perf_counter() - began, statistics.median(each for each, _ in runs)
    return {
        "routes_over_scipy": theirs / seconds,
        "routes_seconds": seconds,
        "routes_scipy_seconds": theirs,
        "routes_agree": bool(np.allclose(runs[0][1].agents("trips").seconds, expected, rtol=1e-9)),
    }


def _seconds_of_step(simulation: Simulation[Any], ticks: int = 1) -> float:
    began = time.perf_counter()
    simulation.step(ticks)
    return time.perf_counter() - began


def commute_over_sumo(city: Inputs, scratch: Path) -> dict[str, object]:
    """The example from its set-up until noon. SUMO gets its edges and trips. Neither side has traffic news.

    Ours is the median of three. The two queue models part ways in a jam, so they are also compared in light traffic.
    """
    zones = city.agents["zones"].block(0, city.agents["zones"].count)

    def ours(trips: int, news_every: int) -> tuple[float, Simulation[Commute], pd.DataFrame]:
        began = time.perf_counter()
        simulation = Simulation(
            Commute,
            threads=1,
            size=city.grid.bounds,
            start=city.clock.start,
            step="10s",
            data={"roads": city.data["roads"]},
            agents={"zones": zones},
            parameters={"driving_share": trips / zones["population"].sum(), "news_every": news_every},
        )
        planned = simulation.agents("residents")
        return time.perf_counter() - began + _seconds_of_step(simulation, city.clock.ticks), simulation, planned

    def compared(name: str, trips: int) -> dict[str, Any]:
        seconds, simulation, planned = sorted((ours(trips, 0) for _ in range(3)), key=lambda run: run[0])[1]
        theirs = sumo.run(scratch, simulation.world.roads, planned, 12 * 3600)
        return {
            f"{name}_trips": len(planned),
            f"{name}_seconds": seconds,
            f"{name}_mean_minutes": simulation.world.minutes_to_work(),
            f"{name}_ended": simulation.world.at_work(),
            **{f"{name}_sumo_{key}": value for key, value in theirs._asdict().items()},
        }

    ours(100, 300)
    found = compared("commute", TRIPS) | compared("commute_light", TRIPS // 20)
    seconds, with_news, _ = ours(TRIPS, 300)
    return {
        "commute_over_sumo": found["commute_sumo_seconds"] / found["commute_seconds"],
        **found,
        "commute_seconds_with_news": seconds,
        "commute_mean_minutes_with_news": with_news.world.minutes_to_work(),
    }
