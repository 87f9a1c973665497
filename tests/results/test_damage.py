"""A model writes its own results, so they can hold anything."""

import json
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from life_engine.base.errors import UserError
from services.results.drawing import ShownRun
from services.results.figures import draw
from services.results.frames import FrameQuery, frame
from services.results.history import history
from services.results.panels import Panel
from services.results.service import open_results


def replacing(name, make):
    def damage(path):
        rows = pq.read_table(path)
        if name in rows.column_names:
            pq.write_table(rows.set_column(rows.column_names.index(name), name, make(rows.num_rows)), path)

    return damage


@pytest.fixture
def folder(world, tmp_path):
    return shutil.copytree(world.folders[0], tmp_path / "results")


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:100]),
        lambda path: pq.write_table(pa.table({"other": [1]}), path),
        replacing("x", lambda count: pa.array(["text"] * count, pa.string())),
        replacing("x", lambda count: pa.nulls(count, pa.float64())),
        replacing("mood", lambda count: pa.array(["=CMD()"] * count, pa.string()).dictionary_encode()),
    ],
    ids=["cut short", "other columns", "text for a number", "nulls", "a formula for a member"],
)
def test_damaged_agents_are_a_plain_error(folder, damage):
    for path in (folder / "agents" / "goats").rglob("*.parquet"):
        damage(path)
    results = open_results(folder)
    for read in (lambda: frame(results, "goats", FrameQuery(fields=["mood"])), lambda: history(results, "goats", 1, 0)):
        with pytest.raises(UserError, match="damaged"):
            read()


def test_a_damaged_histogram_spoils_only_its_panel(folder):
    for path in (folder / "indicators").glob("*.parquet"):
        replacing("energies", lambda count: pa.array([{"edges": [1.0], "counts": [1, 2]}] * count))(path)
    runs = [ShownRun("", open_results(folder), zones=None)]
    assert "damaged" in draw(Panel(kind="histogram", indicators=["energies"]), runs).problem
    assert draw(Panel(kind="line", indicators=["goat_count"]), runs).problem is None


@pytest.mark.parametrize("claim", [{"bounds": [0, 0, 0, 0]}, {"tick": 10**15, "ticks": 10**15}, {"tick": -1}])
def test_a_manifest_that_claims_the_impossible_is_refused(folder, claim):
    (folder / "results.json").write_text(json.dumps(json.loads((folder / "results.json").read_text()) | claim))
    with pytest.raises(UserError, match="damaged"):
        open_results(folder)
