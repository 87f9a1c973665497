from life_engine import Simulation
from life_engine.kernels.cache import cache_folder, start_cache
from mars.examples.flocking.model import Flocking


def test_a_new_cache_starts_with_the_engine_s_functions_and_no_model_s(tmp_path):
    Simulation(Flocking, agents={"birds": 3}).step()
    assert list(cache_folder().rglob("life_unit_*.nbc"))
    start_cache(tmp_path / "cache")
    (copied,) = (tmp_path / "cache" / cache_folder().name).rglob("cells.sort_rows*.nbi")
    assert not list(tmp_path.rglob("life_unit_*"))
    copied.write_text("changed by a model")
    start_cache(tmp_path / "cache")
    assert copied.read_text() == "changed by a model"
    assert next(cache_folder().glob(f"{copied.parent.name}/{copied.name}")).read_bytes() != copied.read_bytes()
