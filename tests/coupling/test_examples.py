"""The sediment and soil water examples, and models as kernels."""

import numpy as np
import pandas as pd
import pytest

from life_engine.coupling.testing import try_kernel
from mars.examples import example_models, write_cases
from mars.examples.sediment.cases import write_channel
from mars.examples.sediment.monolithic import simulate
from tests.coupling.packages import Ran, scenario, write_package
from tests.harness import mars, rows_of


def test_the_coupled_sediment_run_is_the_monolithic_one_and_keeps_its_sand(tmp_path):
    ran, alone = Ran(write_channel(tmp_path / "case.toml", 96, 32, 1500)), simulate(96, 32, 1500)
    volumes = alone.pop("volumes")
    for name, values in alone.items():
        assert ran.state(name).tobytes() == values.tobytes(), name
    assert ran.column("sand")[1:] == volumes[:, 1].tolist()
    start = simulate(96, 32, 0)
    in_the_end = ran.state("sediment.sand").sum() + 0.6 * ran.state("sediment.heights").sum()
    assert in_the_end == pytest.approx(0.6 * start["sediment.heights"].sum(), rel=1e-13)
    change = ran.state("sediment.bed").astype(int) - start["sediment.bed"]
    assert (change.min(), change.max()) == (-1, 1)  # the bed has eroded here and grown there
    assert ran.state("sediment.sand").min() >= 0 < ran.column("suspended")[-1]
    assert not ran.state("sediment.sand")[ran.state("sediment.bed") == 1].any()


def test_the_flow_kernel_reaches_the_poiseuille_profile_from_rest():
    parameters = {"from_rest": True, "viscosity": 1e-3, "speed": 0.05}
    sent = try_kernel(
        example_models()["sediment"] / "flow.py",
        {"bed": [(np.arange(20) >= 16)[:, None]] * 2500},
        steps=2500, shape=(20, 3), cell_size=0.01, step="10ms", parameters=parameters,
    )["velocity"]  # fmt: skip
    y, gradient = (np.arange(16) + 0.5) * 0.01, 8 * 1e-3 * 0.05 / 0.2**2
    assert abs(sent[0]).max() < 1e-3
    assert sent[-1, 0, :16, 1] == pytest.approx(gradient / (2 * 1e-3) * y * (0.16 - y), rel=0.01)
    assert abs(sent[-1, 1]).max() < 1e-12


def test_hourly_soil_water_feeds_the_daily_savanna_and_balances(tmp_path):
    (case,) = write_cases("soil_water", tmp_path)
    case.simconfig.write_text(case.simconfig.read_text().replace("2020-01-01", "2018-01-21").replace("50_000", "9_000"))
    ran = Ran(case.simconfig)
    rain = pd.read_csv(tmp_path / "generated_weather.csv", index_col="date").rain_mm["2018-01-01":"2018-01-20"]
    water = sum(np.array(ran.column(name)[1:]) for name in ("stored", "lost", "drawn"))
    assert rain.sum() > 10
    assert water == pytest.approx(60 + rain.cumsum().to_numpy())
    assert [(each["sent"], each["received"]) for each in ran.status["conduits"]] == [(480, 20), (20, 480)]
    assert np.ptp(ran.state("soil.water")) > 1  # the rain is the same everywhere, and the trees are not
    trees = rows_of(mars("export", ran.out, "--layer", "savanna_trees").stdout)
    assert (
        len(trees)
        == ran.summary.agents["savanna_trees"]
        == sum(ran.results.indicators()["tree_density"][-1].as_py()["values"])
    )
    assert ran.column("biomass")[-1] == pytest.approx(sum(0.1 * float(t["diameter"]) ** 2.5 for t in trees) / 1000)


POND = """
from __future__ import annotations
from life_engine import *

class Frog(Agent):
    wet: float = published(default=0.0, unit="mm")

    def step(self, world: Pond) -> None:
        self.wet += world.rain.at(self.x, self.y) * world.share + world.random()
        world.mud.add(self.x, self.y, 1.0)

class Pond(Model):
    rain: TimeSeriesLayer = published(unit="mm")
    share: float = published()
    mud: DynamicRaster
    frogs: AgentLayer[Frog] = agents()

    @indicator(unit="mm")
    def wetness(self) -> float:
        return self.frogs.sum(lambda frog: frog.wet)
"""


def test_a_model_s_layers_parameters_and_indicators_are_ports_and_it_can_be_swapped(tmp_path):
    coupling = """
        conduits = [{{ from = "sky.rain", to = "pond.rain" }}, {{ from = "sky.share", to = "pond.share" }}]
        [kernels]
        sky = {{ source = "sky.py", step = "12h" }}
        pond = {{ model = "pond.py", step = "12h", cell_size = 2{swaps} }}
        [results]
        wetness = "pond.wetness"
        mud = "pond.mud"
        wet = "pond.frogs.wet"
    """
    sky = """
        rain, share = k.outlet("rain", unit="m"), k.outlet("share")
        for step in k.steps(): rain.send(step), share.send(2)
    """
    runs = []
    for name, swaps in ("kept", ""), ("swapped", ', swaps = { 3 = "again.py" }'):
        write_package(tmp_path / name, coupling.format(swaps=swaps), "", sky=sky)
        for file in ("pond.py", "again.py"):
            (tmp_path / name / file).write_text(POND)
        (case := tmp_path / f"{name}.toml").write_text(f'model = "{name}"\nlayers.pond_frogs.count = 40{scenario(4)}')
        runs.append(Ran(case, tmp_path / f"{name}-out"))
    kept, swapped = runs
    assert kept.summary.indicators["wetness"] == pytest.approx(40 * 2000 * sum(range(8)) + 40 * 8 / 2, abs=30)
    assert sum(kept.column("mud")[-1]["values"]) == 40 * 8
    assert kept.column("wet")[-1]["values"] == pytest.approx([56_004] * 2, abs=2)
    assert swapped.status["kernels"][1]["swaps"] == [{"step": 3, "to": "again.py"}]
    assert swapped.summary.state_hash == kept.summary.state_hash
    for tick in range(5):
        frogs = [each.results.agents("pond_frogs", tick).to_table().sort_by("id") for each in runs]
        assert frogs[0] == frogs[1]
        assert sum(frogs[0]["wet"].to_pylist()) == pytest.approx(kept.column("wetness")[tick] or 0)


TANK = """\
automaton Tank
time in d
raster inflow in m/d
series leak in m/d
continuous level in m = 0 m
phase filling:
    level' = inflow - leak
output level to "level.asc"
indicator mean_level in m = mean of level
"""


def test_an_automaton_s_inputs_change_with_each_message_and_its_outputs_are_sent(tmp_path):
    coupling = """
        conduits = [{ from = "tap.flow", to = "tank.inflow" }, { from = "tap.drip", to = "tank.leak" }]
        kernels = { tap = { source = "tap.py" }, tank = { model = "tank.hca", swaps = { 2 = "tank.hca" } } }
        results = { level = "tank.level", mean = "tank.mean_level" }
    """
    tap = """
        flow, drip = k.outlet("flow", shape=k.shape, unit="cm/d"), k.outlet("drip", unit="m/d")
        for step in k.steps(): flow.send(100 * step * np.arange(8).reshape(2, 4)), drip.send(step / 2)
    """
    file = write_package(tmp_path, coupling, scenario(5), tap=tap)
    (tmp_path / "tank.hca").write_text(TANK)
    ran = Ran(file)
    assert ran.column("level")[-1]["values"] == pytest.approx(10 * np.arange(8) - 5)
    assert ran.column("mean")[1:] == pytest.approx(3 * np.cumsum(range(5)))
