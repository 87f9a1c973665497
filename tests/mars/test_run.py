import json
import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from life_engine.results.records import checkpoint_ticks
from tests.harness import MARS, eventually, living, mars, ranks_under, rows_of, run, write_case


@pytest.fixture
def design(reference_data, tmp_path):
    """The model and the SimConfig that fix the interface, as they are printed, beside the files they name."""
    if not (reference_data.parent / "DESIGN.md").is_file():
        pytest.skip("DESIGN.md is absent")
    blocks = dict(re.findall(r"```(python|toml)\n(.*?)```", (reference_data.parent / "DESIGN.md").read_text(), re.S))
    (tmp_path / "savanna.py").write_text(blocks["python"])
    (tmp_path / "design.toml").write_text(blocks["toml"])
    for name in ("gis_raster_border.zip", "gis_raster_shade.zip"):
        (tmp_path / name).symlink_to(reference_data / "kruger" / name)
    (tmp_path / "elephants.csv").symlink_to(next(reference_data.glob("kruger/elephant1989*")))
    (tmp_path / "rain.csv").symlink_to(next(reference_data.glob("weather/PRCPTOT*")))
    return tmp_path / "design.toml"


def test_the_result_is_the_same_on_any_number_of_ranks_and_uncompiled(design, tmp_path):
    design.write_text(design.read_text().replace("10_000_000", "40_000").replace("2019-01-01", "2018-01-09"))
    ways = [("--ranks", 1), ("--ranks", 2), ("--ranks", 3), ("--ranks", 4), ("--interpret",)]
    first, *others = (run(design, tmp_path / str(number), *way) for number, way in enumerate(ways))
    assert first["ticks"] == 8
    assert first["agents"]["trees"] > 40_000
    assert first["indicators"]["leaf_mass"] < first["agents"]["trees"], "no tree was browsed"
    for other in others:
        assert (other["state_hash"], other["indicators"]) == (first["state_hash"], first["indicators"])
    assert len({mars("export", tmp_path / name, "--layer", "elephants").stdout for name in "034"}) == 1
    assert run(design, tmp_path / "reseeded", "--seed", 8)["state_hash"] != first["state_hash"]


COUNTERS = """
    class Counter(Agent):
        total: float = 0.0

        def step(self, world: World) -> None:
            self.total += world.rate

    class World(Model):
        counters: AgentLayer[Counter] = agents()
        rate: float = published(default=1.0, le=10.0)
"""
THREE = "[layers.counters]\ncount = 3\n"


def test_a_set_parameter_shows_in_the_export_of_any_stored_tick(tmp_path):
    summary = run(write_case(tmp_path, COUNTERS, THREE), tmp_path / "out", "--set", "rate=.5")
    assert (summary["agents"], set(summary["seconds"])) == ({"counters": 3}, {"compile", "init", "steps"})
    for options, total in (((), "5"), (("--tick", 3), "1.5")):
        rows = rows_of(mars("export", tmp_path / "out", "--layer", "counters", *options).stdout)
        assert [row["total"] for row in rows] == [total] * 3
    assert "already holds results" in mars("run", tmp_path / "case.toml", "--out", tmp_path / "out", code=2).stderr


@pytest.mark.parametrize(
    ("mapping", "options", "message"),
    [
        (THREE, ("--set", "rate=11"), "parameters.rate: 11 is above the most allowed, 10."),
        (THREE, ("--set", "rat=1"), 'Did you mean "rate"?'),
        (THREE + "cuont = 1", (), "case.toml, layers.counters.cuont: there is no such setting"),
        (THREE + "[datasets]\na = { path = 'a.csv' }", (), "a.csv"),
        (THREE + "fields.total = '1'", (), "declare it with published()"),
        ("[layers", (), "case.toml is not valid TOML"),
    ],
)
def test_a_mistake_exits_with_2_and_names_its_cause(tmp_path, mapping, options, message):
    done = mars("run", write_case(tmp_path, COUNTERS, mapping), "--out", tmp_path / "out", *options, code=2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_the_ranks_end_when_the_command_is_killed(tmp_path):
    simconfig = write_case(tmp_path, COUNTERS, THREE, end="9000-01-01")
    with subprocess.Popen([*MARS, "run", simconfig, "--out", tmp_path / "out", "--ranks", "2"]) as command:
        eventually((tmp_path / "out" / "results.json").exists)
        ranks = ranks_under(command.pid)
        command.kill()
    assert len(ranks) == 2
    eventually(lambda: not living(ranks), 20)


def test_a_killed_run_resumes_on_other_ranks_to_the_same_hash_and_rows_and_can_be_forked(tmp_path):
    waiting = (
        COUNTERS
        + f"""
        def step(self) -> None:
            import os, time
            while self.tick == 7 and not os.path.exists({str(tmp_path / "go")!r}):
                time.sleep(0.05)
    """
    )
    simconfig, out = write_case(tmp_path, waiting, THREE), tmp_path / "out"
    with subprocess.Popen(
        [*MARS, "run", simconfig, "--out", out, "--ranks", "2", "--checkpoint-every", "3"]
    ) as command:
        eventually((out / "checkpoints" / "6" / "checkpoint.json").exists)
        ranks = ranks_under(command.pid)
        command.kill()
    eventually(lambda: not living(ranks))
    (tmp_path / "go").touch()
    assert "have changed since" in mars("run", simconfig, "--out", out, "--resume", "--seed", 5, code=2).stderr
    whole = run(simconfig, tmp_path / "whole", "--checkpoint-every", 4, "--stop-at", 10)
    assert run(simconfig, out, "--resume")["state_hash"] == whole["state_hash"]
    assert [row["tick"] for row in rows_of(mars("export", out).stdout)] == [str(tick) for tick in range(11)]
    run(simconfig, tmp_path / "fork", "--fork", out, "--set", "rate=2")
    assert [row["total"] for row in rows_of(mars("export", tmp_path / "fork", "--layer", "counters").stdout)] == [
        "14"
    ] * 3
    assert checkpoint_ticks(tmp_path / "whole") == [8, 10]
    earlier = "--fork", tmp_path / "whole", "--fork-tick", 8
    assert run(simconfig, tmp_path / "earlier", *earlier)["state_hash"] == whole["state_hash"]
    assert rows_of(mars("export", tmp_path / "earlier").stdout)[0]["tick"] == "8"


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert mars("--version").stdout == f"mars {project['version']}\n"


def test_inspect_prints_one_json_object(tmp_path):
    (tmp_path / "sites.csv").write_text("name;depth;seen\nA;1.5;2020-03-04\n")
    described = json.loads(mars("inspect", tmp_path / "sites.csv", "--json").stdout)
    assert (described["kind"], described["rows"], described["fields"]) == ("table", 1, ["name", "depth", "seen"])
    assert described["preview"] == [{"name": "A", "depth": 1.5, "seen": "2020-03-04"}]
