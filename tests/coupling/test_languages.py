"""Kernels in five languages, and swaps between them."""

import json
import subprocess

import numpy as np
import pytest

from life_engine.base.errors import UserError
from life_engine.coupling.description.status import read_status
from life_engine.coupling.testing import try_kernel
from tests.coupling.packages import STAGES, Ran, copy_stages, ring, ring_of, scenario, with_stages, write_package
from tests.harness import MARS, eventually, mars

WIDTHS = {"in the stream": 3, "in shared memory": 2000, "in parts": 200_001}


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_one_graph_holds_kernels_in_all_five_languages(tmp_path, width):
    coupling = ring_of({name: f'source = "{file}"' for name, file in STAGES.items()})
    gains = dict(zip(STAGES, (0.1, 0.2, 0.3, 0.4, 0.6), strict=True))
    file = write_package(with_stages(tmp_path), coupling, scenario(12, width, 3))
    ran = Ran(file, set_=[f"{name}.gain={gain}" for name, gain in gains.items()])
    for name, expected in ring(STAGES, 12, width, gains).items():
        assert np.array_equal(ran.state(f"{name}.memory"), [expected] * 3), name
    assert [each["language"] for each in ran.status["kernels"]] == ["Python", "C", "C++", "Fortran", "Java"]
    assert [(each["sent"], each["received"]) for each in ran.status["conduits"]] == [(12, 12)] * 5


@pytest.mark.parametrize("width", [3, 2000])
def test_a_kernel_swapped_through_all_languages_gives_the_result_of_an_unswapped_run(tmp_path, width):
    swaps = '{ 2 = "stage.c", 3 = "Stage.java", 6 = "stage.f90", 8 = "stage.cpp", 11 = "stage.py" }'
    where, plain = scenario(12, width, 3), 'source = "stage.py"'
    kept = Ran(write_package(with_stages(tmp_path / "kept"), ring_of({"a": plain, "b": plain}), where))
    coupling = ring_of({"a": plain, "b": f"{plain}, swaps = {swaps}"})
    swapped = Ran(write_package(with_stages(tmp_path / "swapped"), coupling, where))
    assert [each["step"] for each in swapped.status["kernels"][1]["swaps"]] == [2, 3, 6, 8, 11]
    assert swapped.summary.state_hash == kept.summary.state_hash
    assert np.array_equal(swapped.state("b.memory")[0], ring("ab", 12, width)["b"])
    assert swapped.column("b") == kept.column("b") == [None, -1, *range(11)]  # what comes before the loop is sent once


def test_a_going_run_is_swapped_on_request_and_its_waiting_messages_are_kept(tmp_path):
    coupling = """
        conduits = [{ from = "source.n", to = "sum.n", buffer = 5 }]
        [kernels]
        source = { source = "source.py" }
        sum = { source = "held.py", alternatives = ["free.py"] }
    """
    summing = """
        n, seen = k.inlet("n", "int64"), k.state("seen", np.zeros(10, "int64"))
        for step in k.steps():
            seen[step] = n.receive()
            print("step", step)
            while {held} and step == 2 and not os.path.exists("go"):
                time.sleep(0.01)
    """
    source = 'n = k.outlet("n", "int64")\nfor step in k.steps(): n.send(100 + step)'
    file = write_package(tmp_path, coupling, source=source, held=summing.format(held=1), free=summing.format(held=0))
    out = tmp_path / "out"
    with subprocess.Popen([*MARS, "couple", file, "--out", out], stdout=subprocess.PIPE, text=True) as running:
        try:
            status = eventually(lambda: (now := read_status(out)) and now.conduits[0].sent == 8 and now)
            assert status.conduits[0].received == 3  # the buffer is bounded
            assert eventually(lambda: read_status(out).kernels[0].waits).model_dump() == {
                "kernel": "sum", "port": "n", "to": "send"
            }  # fmt: skip
            assert 'Did you mean "free.py"?' in mars("swap", out, "sum", "fre.py", code=2).stderr
            mars("swap", out, "sum", "free.py")
            eventually(lambda: not list(out.glob("swap-request-*")))
            taken = (out / "coupling.json").stat().st_mtime_ns
            eventually(lambda: (out / "coupling.json").stat().st_mtime_ns > taken + 2e8)
        finally:
            (tmp_path / "go").touch()
        assert "free.py took over after step 3" in running.communicate()[0]
    assert np.load(out / "states" / "sum.seen.npy").tolist() == list(range(100, 110))
    assert json.loads((out / "coupling.json").read_text())["kernels"][1]["file"] == "free.py"
    assert "nothing to swap" in mars("swap", out, "sum", "held.py", code=2).stderr


@pytest.mark.parametrize("file", STAGES.values())
def test_a_kernel_is_tried_alone_and_says_when_its_sender_has_ended(tmp_path, file):
    source = with_stages(tmp_path) / file
    sent = try_kernel(source, {"given": [1, 2]}, steps=2, shape=(1, 2), parameters={"gain": 3})
    assert sent["made"].tolist() == [[[1, 2]], [[5, 9]]]
    if file == "stage.cpp":  # which expects the end
        assert len(try_kernel(source, {"given": [1]}, steps=2)["made"]) == 1
    else:
        with pytest.raises(UserError, match='The sender to "given" has ended'):
            try_kernel(source, {"given": [1]}, steps=2)


def test_a_compiler_is_needed_only_by_its_kernels_and_its_errors_are_shown(tmp_path, monkeypatch):
    (with_stages(tmp_path) / "stage.c").write_text("int main(void) {\n  return missing;\n}\n")
    with pytest.raises(UserError, match=r"stage\.c does not compile\. stage\.c:2:.*missing"):
        try_kernel(tmp_path / "stage.c", steps=1)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match=r'stage\.f90 needs "gfortran", which is not installed'):
        try_kernel(tmp_path / "stage.f90", steps=1)
    assert len(try_kernel(copy_stages(tmp_path) / "stage.py", {"given": [1]}, steps=1)["made"]) == 1
