from __future__ import annotations

from datetime import datetime

import pyarrow.parquet as pq

from life_engine import Agent, AgentLayer, Model, agents, published
from life_engine.inputs import AgentArrays, Inputs, LayerOutput
from life_engine.manager import SimulationManager
from life_engine.results.reader import Results
from life_engine.running import Checkpointing, run
from life_engine.scenario import Clock, Grid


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
