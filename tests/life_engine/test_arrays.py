from datetime import datetime

import pyarrow as pa
import pytest

from life_engine.base.arrays import arrow_of_objects
from life_engine.base.indicators import Cells
from tests.harness import mars, write_case
from tests.mars.test_run import COUNTERS, THREE

CELLS = pa.struct({"width": pa.int64(), "height": pa.int64(), "values": pa.list_(pa.float64())})


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([], pa.float64()),
        ([1, None, 2.5, float("inf")] * 3, pa.float64()),
        ([2**62 + 1, -1, None], pa.int64()),
        ([datetime(1800, 1, 2, 3, 4, 5, 6000), None], pa.timestamp("ms")),
        (["", None, "Bromvoël"], pa.string()),
        ([None, Cells(2, 1, (0.5, None)), Cells(0, 0, ()), None, Cells(1, 1, (3,))], CELLS),
    ],
)
def test_objects_become_what_pyarrow_makes_of_them(values, kind):
    made = arrow_of_objects(values, kind)
    made.validate(full=True)
    assert made.equals(pa.array([vars(each) if isinstance(each, Cells) else each for each in values], kind))


def test_an_engine_starts_and_stores_without_pandas_linear_algebra_or_the_script_language(tmp_path):
    report = """
    import atexit, sys
    slow = {"numba", "pandas", "scipy.linalg", "life_engine.behaviour.language.syntax"}
    atexit.register(lambda: print("loaded:", sorted(slow & sys.modules.keys())))
    """
    done = mars("run", write_case(tmp_path, COUNTERS + report, THREE), "--out", tmp_path / "out")
    assert "loaded: []" in done.stderr
