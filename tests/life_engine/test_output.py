from __future__ import annotations

from datetime import datetime

import pyarrow.parquet as pq
import pytest

from life_engine import Agent, AgentLayer, Model, agents, published
from life_engine.base.inputs import AgentArrays, Inputs, LayerOutput
from life_engine.base.scenario import Clock, Grid
from life_engine.results import streaming
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run


class Fern(Agent):
    generation: int = published()
    age: int = 0
    unwanted: float = 0.0

    def step(self, world):
        self.age += 1
        if self.age == 2:
            world.ferns.spawn(x=self.x + 1, y=self.y, generation=self.generation + 1)
        if self.age == 3:
            self.remove()


class Rock(Agent):
    mass: float = published()


class Glen(Model):
    ferns: AgentLayer[Fern] = agents()
    rocks: AgentLayer[Rock] = agents()

    def finished(self):
        return self.tick == 7


def test_chosen_fields_are_stored_at_chosen_ticks_and_what_cannot_change_only_once(tmp_path):
    placed = {
        "ferns": AgentArrays({"x": [0.0], "y": [0.0], "generation": [10]}),
        "rocks": AgentArrays({"x": [4.0, 5.0], "y": [0.0, 0.0], "mass": [1.5, 2.5]}),
    }
    output = {"ferns": LayerOutput(2, ("generation", "age"))}
    inputs = Inputs(Grid(0, 0, 9, 9, 1), Clock(datetime(2020, 1, 1), 100), agents=placed, output=output)
    assert run(SimulationManager(Glen), inputs, tmp_path, Checkpointing()).ticks == 7
    results = Results(tmp_path)
    assert results.manifest.stored_ticks(results.layer("ferns")) == [0, 2, 4, 6, 7]
    ferns = results.agents("ferns", 4).to_table().sort_by("id").drop_columns(["tick", "time", "y"]).to_pylist()
    assert ferns == [{"id": 1, "x": 1, "generation": 11, "age": 2}, {"id": 2, "x": 2, "generation": 12, "age": 0}]
    assert results.agents("rocks", 7).to_table(["x", "mass"]).to_pydict() == {"x": [4, 5], "mass": [1.5, 2.5]}

    def stored_values(layer, column):
        chunks = [pq.ParquetFile(path) for path in (tmp_path / "agents" / layer).rglob("*.parquet")]
        return sum(chunk.metadata.num_rows for chunk in chunks if column in chunk.schema_arrow.names)

    assert (stored_values("ferns", "generation"), stored_values("ferns", "age")) == (4, 8)
    assert (stored_values("rocks", "mass"), stored_values("rocks", "x")) == (2, 2)


@pytest.mark.parametrize("held_bytes", [1, 4000, 1 << 20])
def test_many_ticks_are_exported_in_order_and_share_the_reading_of_their_chunk(tmp_path, monkeypatch, held_bytes):
    ferns = AgentArrays({"x": [0.0] * 30, "y": [k * 7 % 30 for k in range(30)], "generation": list(range(30))})
    inputs = Inputs(Grid(0, 0, 30, 30, 1), Clock(datetime(2020, 1, 1), 9), agents={"ferns": ferns})
    run(SimulationManager(Glen), inputs, tmp_path, Checkpointing())
    results, ticks, columns = Results(tmp_path), [0, 1, 2, 4, 5, 7], ["tick", "id", "x", "y", "generation", "age"]
    each = [row for tick in ticks for row in results.agents("ferns", tick).to_table(columns).sort_by("id").to_pylist()]
    opened, parquet_file = [], pq.ParquetFile
    monkeypatch.setattr(pq, "ParquetFile", lambda path, **how: opened.append(path) or parquet_file(path, **how))
    monkeypatch.setattr(streaming, "_HELD_BYTES", held_bytes)
    assert streaming.agent_rows(results, "ferns", ticks, columns).read_all().to_pylist() == each
    assert (len(opened) == len(set(opened))) == (held_bytes == 1 << 20)
    for south in (10, 99):
        found = streaming.agent_rows(results, "ferns", ticks, columns, (1, south, 2, 99)).read_all().to_pylist()
        assert found == [row for row in each if 1 <= row["x"] <= 2 and row["y"] >= south]
