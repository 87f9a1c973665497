import numpy as np
import pyarrow as pa
import pytest

from life_engine.results import sorting


@pytest.fixture(autouse=True)
def small_piles(monkeypatch):
    monkeypatch.setattr(sorting, "_RUN_BYTES", 5000)
    monkeypatch.setattr(sorting, "_BATCH_ROWS", 7)


@pytest.mark.parametrize("ids", [np.random.default_rng(1).permutation(5000), np.arange(5000), np.arange(9)[::-1]])
def test_the_sort_agrees_with_arrows_own_and_leaves_no_file(tmp_path, ids):
    def batch(part):  # each has a dictionary of its own
        kinds = pa.array(["COW" if n % 3 else "BULL" for n in part]).dictionary_encode()
        return pa.record_batch({"time": part.astype("datetime64[ms]"), "id": part, "kind": kinds})

    batches = [batch(part) for part in np.array_split(ids, min(40, len(ids)))]
    found, expected = pa.Table.from_batches(sorting.by_id(batches, tmp_path)), pa.Table.from_batches(batches)
    assert found.schema == expected.schema
    assert found.to_pydict() == expected.sort_by("id").to_pydict()
    assert list(tmp_path.iterdir()) == []


def test_the_join_skips_the_dead_and_notices_the_missing():
    living, everyone = np.array([3, 4, 500, 501, 999]), np.arange(1200)
    rows, more = pa.table({"id": living, "x": living / 2}), pa.table({"id": everyone, "born": everyone * 3})
    found = pa.Table.from_batches(sorting.joined(rows.to_batches(2), more.to_batches(64)))
    assert found.equals(rows.append_column("born", [living * 3]))
    with pytest.raises(pa.ArrowInvalid):
        list(sorting.joined(rows.to_batches(2), more.slice(4).to_batches(64)))
