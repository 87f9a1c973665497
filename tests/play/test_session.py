"""A play in this process, and the runs that repeat it."""

import numpy as np
import pytest

import mars
from life_engine.errors import UserError
from life_engine.results.reader import Results
from life_engine.runtime.play.charts import thinned
from life_engine.runtime.play.records import MAX_MARKS, AllowedValues, PlayLimits, PlayOrder
from life_engine.runtime.play.session import PlaySession
from life_engine.runtime.play.shading import unpacked
from mars.examples import example_models, write_cases, write_plane
from services.plays.keeping import log_of
from tests.harness import mars as command
from tests.harness import run
from tests.play.tank import DIVIDES_ON_LINE, write_tank


def tell(session, kind, name="", value=None, times=1):
    for _ in range(times):
        session.obey(PlayOrder(kind=kind, name=name, value=value))
    return session.frame()


def course(frame, name):
    return unpacked(frame.courses[name].points, np.float64)[1::2].tolist()


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_tank(tmp_path_factory.mktemp("tank"))


@pytest.fixture
def session(case):
    return PlaySession(mars.simulation(case))


def play_every_type(session):
    for name, value in [("inflow", 3), ("doubled", True), ("tap", "SHUT"), ("tap", "OPEN"), ("label", "dry")]:
        tell(session, "step")
        tell(session, "parameter", name, value)
    return tell(session, "step", times=2)


def test_a_change_of_any_type_acts_at_the_next_tick_and_is_logged_with_it(session):
    frame = play_every_type(session)
    assert course(frame, "level") == [0, 1, 4, 10, 10, 16, 16, 16]
    assert [(each.tick, each.name) for each in frame.changes] == list(
        enumerate(["inflow", "doubled", "tap", "tap", "label"], 1)
    )


def test_a_parameter_of_the_start_waits_for_the_set_up_which_keeps_the_other_choices(session):
    assert [each.name for each in session.stage.controls if each.start_only] == ["first_size"]
    tell(session, "parameter", "first_size", 7)
    tell(session, "parameter", "inflow", 2)
    frame = tell(session, "step")
    assert (frame.needs_set_up, course(frame, "mean_size"), len(frame.changes)) == (["first_size"], [2, 4], 1)
    tell(session, "set_up", value=5)
    frame = tell(session, "step")
    assert (frame.needs_set_up, course(frame, "mean_size"), frame.changes, frame.seed) == ([], [7, 9], [], 5)


@pytest.mark.parametrize(
    ("order", "said"),
    [
        (("parameter", "inflow", 10.5), '"inflow" must be at most 10, not 10.5'),
        (("parameter", "inflow", -1), "at least 0"),
        (("parameter", "inflow", True), "a number"),
        (("parameter", "inflow", 10**400), "a number"),
        (("parameter", "inflow"), "a number"),
        (("parameter", "shares", 1.5), "a whole number"),
        (("parameter", "doubled", 1), "true or false"),
        (("parameter", "tap", "AJAR"), "one of OPEN, SHUT"),
        (("parameter", "label", 3), "a line of text"),
        (("parameter", "water", 3), 'no parameter "water"'),
        (("speed", "", 0), "A speed is from"),
        (("set_up", "", -1), "A seed is a whole number"),
        (("colour", "fish", "weight"), "can be coloured by 'weight'"),
        (("ground", "", "grass"), "no raster 'grass'"),
    ],
)
def test_a_wrong_order_is_refused_and_the_play_goes_on(session, order, said):
    assert said in tell(session, *order).refusal
    frame = tell(session, "step")
    assert (frame.refusal, frame.changes, course(frame, "level")) == ("", [], [0, 1])


def test_a_model_that_raises_shows_its_line_and_can_be_set_up_again(session):
    tell(session, "step", times=2)
    tell(session, "parameter", "shares", 0)
    frame = tell(session, "step", times=2)
    assert f"model.py, line {DIVIDES_ON_LINE}" in frame.failure.message
    assert not tell(session, "go").running
    record = session.record()
    assert (record.tick, record.changes, record.waiting, record.state_hash) == (2, [], {"shares": 0}, None)
    tell(session, "parameter", "shares", 2)
    tell(session, "set_up")
    assert course(tell(session, "step"), "mean_size") == [2, 2.5]


def test_limits_hide_what_they_do_not_name(case):
    limits = PlayLimits(
        parameters={"inflow": AllowedValues(low=0.5, high=99), "tap": AllowedValues(choices=["OPEN"])},
        fields={"fish": []},
        indicators=["level"],
    )
    session = PlaySession(mars.simulation(case), limits=limits)
    assert [(each.least, each.most) for each in session.stage.controls] == [(0.5, 10), (None, None)]
    for order in [("parameter", "shares", 2), ("parameter", "inflow", 0.1), ("parameter", "tap", "SHUT")]:
        assert tell(session, *order).refusal
    shown = session.stage.model_dump_json() + tell(session, "step").model_dump_json()
    assert [word for word in ('size"', "shares", "label", "SHUT") if word in shown.replace("cell_size", "")] == []


def test_the_log_repeats_the_play_on_two_ranks_and_across_a_resume_and_a_fork_takes_its_own_values(
    session, case, tmp_path
):
    frame = play_every_type(session)
    (log := tmp_path / "inputs.jsonl").write_text(log_of(session.record()))
    whole = run(case, tmp_path / "whole", "--replay", log, "--ranks", 2)
    assert (whole["ticks"], whole["state_hash"]) == (7, frame.state_hash)
    command("run", case, "--out", tmp_path / "broken", "--replay", log, "--stop-at", 3)
    forked = run(case, tmp_path / "fork", "--fork", tmp_path / "broken", "--set", "inflow=1")
    assert forked["indicators"]["level"] == 10 + 7
    assert run(case, tmp_path / "broken", "--resume")["state_hash"] == frame.state_hash
    assert Results(tmp_path / "broken").indicators()["level"].to_pylist() == course(frame, "level")
    log.write_text(log.read_text().replace('"value":3.0', '"value":30'))
    refusal = command("run", case, "--out", tmp_path / "wrong", "--replay", log, code=2).stderr
    assert 'changes "inflow" at tick 1: 30 is above the most allowed, 10' in refusal


def test_a_play_with_scripts_is_repeated(tmp_path):
    case = write_cases("savanna", tmp_path)[0].simconfig.with_name("drought.toml")
    session = PlaySession(mars.simulation(case))
    control = next(each for each in session.stage.controls if each.type == "float" and not each.start_only)
    tell(session, "step", times=3)
    tell(session, "parameter", control.name, control.high)
    frame = tell(session, "step", times=4)
    (log := tmp_path / "inputs.jsonl").write_text(log_of(session.record()))
    assert len(frame.changes) == 1
    assert run(case, tmp_path / "out", "--replay", log)["state_hash"] == frame.state_hash


def test_a_record_brings_a_new_play_to_the_same_state(session, case):
    play_every_type(session)
    before = tell(session, "parameter", "first_size", 4)
    (again := PlaySession(mars.simulation(case))).repeat(session.record())
    assert again.frame() == before


def test_the_map_has_each_agent_where_it_stands_and_each_cell_of_the_grass(tmp_path):
    meadow = mars.simulation(write_cases("wolf_sheep", tmp_path)[0].simconfig)
    session = PlaySession(meadow)
    tell(session, "colour", "wolves", "energy")
    layers = {each.name: each for each in tell(session, "step", times=3).layers}
    wolves, drawn = meadow.agents("wolves"), layers["wolves"]
    x, y = unpacked(drawn.places, np.uint16).reshape(-1, 2).T / 655.35
    energy = drawn.shades.low + (unpacked(drawn.codes, np.uint8) - 1.0) / 254 * (drawn.shades.high - drawn.shades.low)
    found, wanted = (
        np.array(sorted(zip(*each, strict=True)))
        for each in ((x.round(1), (100 - y).round(1), energy), (wolves.x, wolves.y, wolves.energy))
    )
    assert found == pytest.approx(wanted, abs=(drawn.shades.high - drawn.shades.low) / 254)
    grass = unpacked(layers["grass"].codes, np.uint8).reshape(100, 100)
    assert ((grass == 255) == (meadow.world.grass.values == 10)).all()


def test_an_exclusive_grid_is_drawn_as_its_cells(tmp_path):
    town = mars.simulation(write_cases("schelling", tmp_path)[0].simconfig)
    (layer,) = tell(session := PlaySession(town), "step").layers
    people, cells = town.agents(layer.name), unpacked(layer.codes, np.uint8).reshape(-1, layer.width)
    codes = cells[len(cells) - 1 - people.y.astype(int), people.x.astype(int)]
    assert np.count_nonzero(cells) == len(people)
    kinds = people[session.frame().colour[layer.name]]
    assert len(set(zip(codes, kinds, strict=True))) == kinds.nunique() == len(set(codes)) == 2


def test_many_agents_are_thinned_to_the_same_ones_in_every_frame(tmp_path):
    (tmp_path / "model.py").write_text((example_models()["wolf_sheep"].parents[1] / "blank.py").read_text())
    session = PlaySession(mars.simulation(write_plane(tmp_path / "a.toml", "model.py", 5, 50, {"individuals": 90_000})))
    (first,), (second,) = session.frame().layers, tell(session, "step").layers
    assert first.count == 90_000
    assert 0.98 * MAX_MARKS < first.shown <= MAX_MARKS
    assert sorted(unpacked(first.places, np.uint32)) == sorted(unpacked(second.places, np.uint32))


def test_a_long_course_keeps_its_peaks_and_ends():
    points = np.stack([np.arange(54_321.0), np.random.default_rng(1).normal(size=54_321)], 1)
    kept = thinned(points)
    assert len(kept) <= 404
    assert (np.diff(kept[:, 0]) > 0).all()
    assert {0, 54_320, points[:, 1].argmax(), points[:, 1].argmin()} <= set(kept[:, 0])


@pytest.mark.parametrize("example", ["fire", "virus_network", "polygon_segregation", "commute", "ants", "queueing"])
def test_watching_an_example_does_not_change_it(example, tmp_path):
    case = write_cases(example, tmp_path)[0].simconfig
    session = PlaySession(mars.simulation(case))
    for ground in reversed(session.stage.grounds or [""]):
        tell(session, "ground", value=ground)
        frame = tell(session, "step")
    assert frame.failure is None
    assert frame.layers
    assert frame.state_hash == mars.simulation(case).step(frame.tick).state_hash()


def test_a_play_goes_past_the_scenario_s_end_only_without_data_that_has_times(session, tmp_path):
    assert tell(session, "step", times=12).tick == 12
    (tmp_path / "rain.csv").write_text("time,mm\n" + "".join(f"2020-01-{day:02},1\n" for day in range(1, 12)))
    dated = mars.simulation(write_tank(tmp_path, '[datasets.rain]\npath = "rain.csv"\ntime = "time"\n'))
    frame = tell(PlaySession(dated), "step", times=12)
    assert (frame.tick, frame.over) == (10, "The scenario's data ends here.")
    with pytest.warns(UserWarning, match="data ends at tick 10"):
        dated.step()
    with pytest.raises(UserError, match='"inflow" is wrong: 11 is above the most'):
        dated.restart({"inflow": 11})
