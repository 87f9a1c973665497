"""An automaton as a model like any other, and as a layer among agents, from the command line."""

import json
import shutil

import numpy as np
import pytest
import rasterio
from scipy.ndimage import binary_dilation

from life_engine import Simulation
from life_engine.base.errors import ModelError
from life_engine.modelling.loading import load_model
from mars.examples import example_models
from services.models.examples import blanks
from tests.automata.texts import LIFE
from tests.harness import mars, rows_of, run, write_case

FIRE = example_models()["fire"]


def read(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True).astype(float).filled(np.nan), file.transform


@pytest.fixture(scope="module")
def dogrib(reference_data, tmp_path_factory):
    """The example's text on the real rasters and weather, through the SimConfig that its links give."""
    folder = tmp_path_factory.mktemp("dogrib")
    shutil.copy(FIRE, folder)
    period = "--start", "2001-10-16T13:00:00", "--end", "2001-10-16T20:00:00", "--step", "1h"
    config = mars("automaton", "simconfig", FIRE.name, "--data", reference_data / "fire", *period, cwd=folder).stdout
    (folder / "dogrib.toml").write_text(config + "[parameters]\nconifers_spread = 20\ngrass_spread = 40\n")
    return folder, run(folder / "dogrib.toml", folder / "out", "--checkpoint-every", 3)


def test_fire_on_dogrib_lies_on_its_input_and_stops_at_non_fuel(dogrib, reference_data):
    folder, summary = dogrib
    mars("export", folder / "out", "--layer", "arrival", "--to", folder / "arrival.tif")
    (arrival, place), (fuel, given) = read(folder / "arrival.tif"), read(reference_data / "fire" / "Forest.asc")
    assert (arrival.shape, place) == (fuel.shape, given)
    burnt, barren = ~np.isnan(arrival), np.isnan(fuel) | (fuel >= 100)
    assert burnt.sum() == summary["indicators"]["burnt_area"] > 5000
    assert not (burnt & barren).any()
    assert (burnt & np.roll(fuel >= 100, -1, 1)).any(), "the fire never came to non-fuel"
    rows, columns = np.nonzero(burnt)
    assert columns.mean() > 357 / 2 + 30, "the wind is from the west and south-west"
    assert rows.mean() < 223 / 2


def test_on_dogrib_fire_is_faster_uphill_and_downwind_and_stops_at_nodata(reference_data):
    fuel, height = (read(reference_data / "fire" / name)[0] for name in ("Forest.asc", "elevation.asc"))

    def arrival(wind):
        data = {"fuel": fuel, "elevation": height, "wind_speed": wind, "wind_direction": 270}
        fire = Simulation(load_model(FIRE), size=(35_700, 22_300), cell_size=100, data=data, step="99d").step()
        return fire.world.automaton.arrival.values

    # Between neighbours in one fuel, from west to east: how long the fire took, and how far it climbed.
    calm, windy, spruce = arrival(0), arrival(20), (fuel[:, 1:] == 2) & (fuel[:, :-1] == 2)
    reached = np.isnan(fuel) & binary_dilation(~np.isnan(calm))
    assert reached.any()
    assert np.isnan(calm[np.isnan(fuel)]).all()
    minutes = np.diff(calm)
    climb = np.diff(height) * np.sign(minutes)
    uphill, downhill = (np.median(abs(minutes[spruce & slope])) for slope in (climb > 15, climb < -15))
    assert uphill < downhill / 2
    assert (
        np.nanmedian(windy[:, 220:240] / calm[:, 220:240])
        < 0.6
        < 1.5
        < np.nanmedian(windy[:, 130:150] / calm[:, 130:150])
    )


def test_a_run_resumes_on_other_ranks_to_the_same_cells(dogrib, tmp_path):
    folder, summary = dogrib
    shutil.copytree(folder / "out", out := tmp_path / "out")
    shutil.rmtree(out / "checkpoints" / "6")
    manifest = json.loads((out / "results.json").read_text())
    (out / "results.json").write_text(json.dumps(manifest | {"summary": None}))
    assert run(folder / "dogrib.toml", out, "--resume", "--ranks", 2)["state_hash"] == summary["state_hash"]
    stored = [sorted((each / "indicators" / "arrival").iterdir()) for each in (out, folder / "out")]
    assert [path.read_bytes() for path in stored[0]] == [path.read_bytes() for path in stored[1]]
    assert len(stored[0]) == 8


def test_a_fork_in_wet_weather_puts_the_fire_out(dogrib, tmp_path):
    folder, _ = dogrib
    forked = run(folder / "dogrib.toml", tmp_path / "out", "--fork", folder / "out", "--set", "moisture=40")
    at_the_fork = rows_of(mars("export", folder / "out").stdout)[6]
    assert forked["indicators"] == {"burnt_area": float(at_the_fork["burnt_area"]), "burning_area": 0}


def test_a_raster_that_does_not_cover_the_grid_is_reported_at_its_line(dogrib, standalone, reference_data):
    folder, _ = dogrib
    (folder / "wide.toml").write_text((folder / "dogrib.toml").read_text().replace("457900", "457700"))
    line = FIRE.read_text().splitlines().index('fuel map "Forest.asc"') + 1
    message = f"model.fire, line {line}: Forest.asc does not cover the grid: "
    assert f"{message}446 cells lie beyond it" in mars("check", folder / "wide.toml", code=2).stderr
    assert message in standalone(FIRE.read_text(), 1, "--data", reference_data / "fire", "--size", 5, 5, name=FIRE.name)


def test_an_ignition_where_nothing_burns_is_warned_of(capsys):
    data = {"fuel": 101, "elevation": 0, "wind_speed": 0, "wind_direction": 0}
    Simulation(load_model(FIRE), size=(5, 5), data=data)
    line = FIRE.read_text().splitlines().index("ignite at the centre") + 1
    assert f"model.fire, line {line}: this lies outside the grid, or where there is no fuel" in capsys.readouterr().err


def test_the_generated_layer_and_the_formalism_s_text_are_models_too(tmp_path):
    (tmp_path / "life.hca").write_text(LIFE)
    mars("automaton", "generate", tmp_path / "life.hca", "--out", tmp_path / "levels")
    hashes = {
        Simulation(load_model(path), size=(9, 9), parameters={"density": 0.4}).step(5).state_hash()
        for path in (tmp_path / "life.hca", tmp_path / "levels" / "life_layer.py")
    }
    assert len(hashes) == 1


def test_a_study_finds_the_parameter_that_burns_most(dogrib, tmp_path):
    folder, summary = dogrib
    (folder / "study.toml").write_text(STUDY)
    mars("explore", folder / "study.toml", "--out", tmp_path / "study", "--engines", 1)
    points = rows_of(mars("explore", folder / "study.toml", "--out", tmp_path / "study", "--export", "points").stdout)
    burnt = {float(point["moisture"]): float(point["burnt"]) for point in points}
    assert burnt[8] == summary["indicators"]["burnt_area"] > burnt[20] > burnt[32] == 0


STUDY = """
simconfig = "dogrib.toml"
budget = 3
parameters.moisture = { values = [8, 20, 32] }
objectives.burnt = { indicator = "burnt_area" }
algorithm.name = "grid"
"""

MEADOW = """
automaton Meadow
time in d
neighbours von_neumann
parameter growth = 0.5 per d
raster shade default 0
continuous grass = 1
discrete alarms = 0
event bare: grass <= 0.25
phase grown if grass >= 1
phase growing if grass < 1:
    grass' = growth * (1 - shade)
on neighbour.bare: alarms = alarms + count(neighbour.bare)
indicator all_grass = total of grass
output grass
"""
PASTURE = """
    from life_engine.automata import Automaton, automaton

    class Goat(Agent):
        eaten: float = 0.0

        def step(self, world: Pasture) -> None:
            if world.meadow.grown.at(self.x, self.y) or world.meadow.grass.at(self.x, self.y) > 0.6:
                world.meadow.grass.take(self.x, self.y, 0.8, then=self.eat)
            self.x += world.roaming * world.normal(0.0, 10.0)
            self.y += world.roaming * world.normal(0.0, 10.0)

        @remote
        def eat(self, world: Pasture, grass: float) -> None:
            self.eaten += grass

    class Pasture(Model):
        roaming: float = published(default=1.0)
        shade: DynamicRaster
        goats: AgentLayer[Goat] = agents()
        meadow: Automaton = automaton("meadow.hca")
"""


@pytest.fixture
def pasture(tmp_path):
    (tmp_path / "meadow.hca").write_text(MEADOW)
    return write_case(tmp_path, PASTURE, "[layers.goats]\ncount = 60\n")


def test_agents_read_and_change_cells_and_their_changes_raise_events(pasture):
    options = {"size": (3, 1), "agents": {"goats": {"x": 1.5, "y": 0.5}}, "parameters": {"roaming": 0.0}}
    simulation = Simulation(load_model(pasture.with_name("model.py")), step="12h", **options).step(2)
    world = simulation.world
    assert world.meadow.grass.values[0] == pytest.approx([1, 0.7, 1])
    assert list(world.meadow.alarms.values[0]) == [1, 0, 1]
    assert list(simulation.agents("goats").eaten) == [0.8]

    world.shade.values[0, 1] = 1  # the goat takes the rest, and nothing grows back
    world.meadow.grass.values[0, 0] = 0.5
    assert simulation.step(2).world.meadow.grass.values[0] == pytest.approx([1, 0, 1])
    world.shade.values[0, 1], world.growth = 0.5, 1.0
    assert simulation.step().indicators()["all_grass"].iloc[-1] == pytest.approx(2.25)

    world.meadow.phase.values[0, 0] = 7
    with pytest.raises(ModelError, match='"phase" was set to 7'):
        simulation.step()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("(1 - shade)", "(1 - shadow)", '^meadow.hca, line 12: there is nothing named "shadow"'),
        ("all_grass", "roaming", '^meadow.hca declares "roaming", which Pasture has too'),
    ],
)
def test_a_mistake_in_a_layer_s_text_is_reported_as_its_own(pasture, right, wrong, message):
    pasture.with_name("meadow.hca").write_text(MEADOW.replace(right, wrong))
    with pytest.raises(ModelError, match=message):
        load_model(pasture.with_name("model.py"))


def test_agents_and_cells_give_one_result_on_any_number_of_ranks_and_uncompiled(pasture, tmp_path):
    ways = [("--ranks", 1), ("--ranks", 3), ("--interpret",)]
    first, *others = (run(pasture, tmp_path / str(number), *way) for number, way in enumerate(ways))
    assert 20 < first["indicators"]["all_grass"] < 95
    assert [other["state_hash"] for other in others] == [first["state_hash"]] * 2


def test_in_the_savanna_fire_burns_trees_and_only_where_it_came(tmp_path):
    mars("example", "savanna_fire", tmp_path)
    config = (
        (tmp_path / "small.toml").read_text().replace("2018-01-01", "2018-07-01").replace("2021-01-01", "2018-10-15")
    )
    (tmp_path / "small.toml").write_text(
        config.replace("cell_size = 500", "cell_size = 1500").replace("100000", "5000")
    )
    summary = run(tmp_path / "small.toml", tmp_path / "out")
    mars("export", tmp_path / "out", "--layer", "arrival", "--to", tmp_path / "arrival.asc")
    first, last = (
        rows_of(mars("export", tmp_path / "out", "--layer", "trees", *at).stdout) for at in (("--tick", 0), ())
    )
    arrival, place = read(tmp_path / "arrival.asc")

    def burnt(tree):
        column, row = ~place @ (float(tree["x"]), float(tree["y"]))
        return not np.isnan(arrival[int(row), int(column)])

    scorched, living = [tree for tree in last if tree["fires"] != "0"], {tree["id"] for tree in last}
    assert len(scorched) == summary["indicators"]["scorched_trees"] > 100
    assert all(map(burnt, scorched))
    died = {kind: np.mean([t["id"] not in living for t in first if burnt(t) == kind]) for kind in (True, False)}
    assert died[True] > 0.04 > 0.015 > died[False]


def test_the_blank_automaton_runs_as_it_is(simulate):
    (file,) = blanks()[1].files
    run = simulate(file.text, shape=(2, 5), step="1d").step(3)
    assert run.indicators()["overall"].iloc[-1] == pytest.approx(2 * 5 * 3)
