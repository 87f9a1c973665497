"""On the server, a model that keeps state outside its fields is warned of, and is resumed to the right result."""

from life_engine.results.reader import Results
from tests.harness import write_case
from tests.services.hosting import MAPPING, MODEL, Lab

COUNTING = f"""{MODEL}
        calls = 0

        @indicator
        def counted(self) -> int:
            World.calls += 1
            return World.calls
"""


def test_a_paused_run_with_state_outside_its_fields_begins_again(server, tmp_path):
    lab = Lab(server, tmp_path)
    lab.simconfig = lab.client.upload_simconfig(lab.project, write_case(tmp_path, COUNTING, MAPPING, end="2021-01-01"))
    (warning,) = lab.client.get(f"/models/{lab.simconfig['model_id']}")["interface"]["warnings"]
    assert warning.startswith("model.py, line 37: World.calls is changed here")
    lab.until(run_id := lab.start(), lambda run: run["tick"] > 3)
    lab.client.post(f"/runs/{run_id}/pause")
    lab.until(run_id, lambda run: run["state"] == "paused")
    loss = lab.client.resume_loss(run_id)
    assert (loss["after_tick"], loss["last_tick"]) == (0, lab.read(run_id)["checkpoint_tick"])
    assert "keeps state outside its fields" in loss["message"]
    (lab.folder(run_id) / "hurry").touch()
    lab.client.post(f"/runs/{run_id}/resume")
    lab.finish(run_id)
    assert Results(lab.folder(run_id)).indicators()["counted"].to_pylist() == list(range(1, 368))
    assert "The run begins again at tick 0" in lab.log(run_id)
