"""Forks of finished runs, resuming without a silent loss, and the seeds that a dialog promises."""

import os
import pty

import pytest
from playwright.sync_api import expect

from life_engine.base.errors import UserError
from tests.coupling.packages import scenario, write_package
from tests.harness import eventually, mars, write_case
from tests.websuite.browsing import fill, new_user, press, serious_violations, sign_in

POND = """
    import time

    class Pond(Model):
        first: float = published(default=100.0)
        rate: float = published(default=1.0)
        by_the_clock: bool = published(default=False)
        rain: TimeSeriesLayer = published()
        water: float = 0.0

        def setup(self) -> None:
            self.water = time.time() if self.by_the_clock else self.first

        def step(self) -> None:
            self.water += self.rate * self.rain.at(50.0, 50.0)

        @indicator
        def level(self) -> float:
            return self.water
"""
RAIN = '[datasets.rain]\npath = "rain.csv"\ntime = "day"\n[layers.rain]\nfrom = "rain"\nvalue = "mm"\n'


@pytest.fixture(scope="module")
def pond(server, tmp_path_factory):
    """A finished run of 10 ticks with no checkpoint. Its data lasts for 20, and has n mm of rain on day n."""
    folder, client = tmp_path_factory.mktemp("pond"), server.client
    (folder / "rain.csv").write_text("day,mm\n" + "".join(f"2020-01-{day:02},{day}\n" for day in range(1, 21)))
    config = client.upload_simconfig(client.post("/projects", name="Pond"), write_case(folder, POND, RAIN))
    return client.finished(client.start(client.create_plan(config)))


def rain(first, last):
    return sum(range(first + 1, last + 1))


def levels(client, run):
    found = client.indicators(client.finished(run), ["level"])
    return dict(zip(found.reset_index().tick, found.level, strict=True))


def as_editor(page, server, project, path):
    server.client.add_member(project, name := new_user(server, "modeler"), "edit")
    sign_in(page, server.url + path, name)


def test_a_finished_run_is_forked_at_any_tick_and_beyond_its_end(page, server, client, pond):
    assert pond["checkpoint_tick"] is None
    as_editor(page, server, pond["project_id"], f"/runs/{pond['id']}")
    press(page, "More actions")
    page.get_by_role("menuitem", name="Fork").click()
    dialog = page.get_by_role("dialog")
    press(dialog, "From its end")
    expect(dialog.get_by_role("textbox", name="To tick")).to_have_value("20")
    fill(dialog, "From tick", "4")
    fill(dialog, "rate", "3")
    expect(dialog).to_contain_text("first computes 4 ticks of this run again")
    assert "only at the start" not in dialog.inner_text()
    fill(dialog, "first", "7")
    expect(dialog).to_contain_text("“first” acts only at the start of a run")
    assert serious_violations(page) == []
    press(dialog, "Start the fork")
    expect(page.get_by_role("heading", level=1)).to_contain_text("run 2")
    fork = page.url.rpartition("/")[2]
    repeated = client.repeat(fork)
    expect(page.get_by_text('The parameter "first" acts only at the start')).to_be_visible()
    expected = {tick: 100 + rain(0, 4) + 3 * rain(4, tick) for tick in range(4, 21)}
    assert levels(client, fork) == expected
    assert [each["code"] for each in client.finished(fork)["findings"]] == ["start_only"]

    again, longer = client.fork(fork, tick=9, parameters={"rate": 0}), client.fork(pond, ticks=12)
    page.goto("about:blank")  # which would go on asking for the run
    client.delete(f"/runs/{fork}")
    assert levels(client, repeated) == expected
    assert levels(client, again) == dict.fromkeys(range(9, 21), expected[9])
    assert levels(client, longer) == {tick: 100 + rain(0, tick) for tick in (10, 11, 12)}
    assert client.finished(longer)["findings"] == client.finished(again)["findings"] == []
    assert levels(client, pond) == {tick: 100 + rain(0, tick) for tick in range(11)}


def test_a_fork_that_cannot_work_is_refused_and_one_that_starts_elsewhere_says_so(client, pond):
    for changes, cause in (
        ({"tick": 11}, "has ticks 0 to 10"),
        ({"tick": 10}, "nothing to do"),
        ({"ticks": 40}, r"up to tick 40.\n.*rain.csv covers 2020-01-01 to 2020-01-2"),
        ({"ticks": 2**50}, "beyond the year 9999"),
    ):
        with pytest.raises(UserError, match=cause):
            client.fork(pond, **changes)
    unsteady = client.finished(client.start(pond["plan_id"], parameters={"by_the_clock": True}))
    fork = client.finished(client.fork(unsteady))
    assert fork["first_tick"] == 5
    (finding,) = fork["findings"]
    assert 'run again, "level" was' in finding["message"]


def test_the_seed_hint_names_the_seeds_that_each_batch_gets(page, server, client, pond):
    simconfig = client.items(f"/projects/{pond['project_id']}/simconfigs")[0]
    plan = client.create_plan(simconfig, cpus=1000)  # whose runs only wait
    as_editor(page, server, plan["project_id"], f"/projects/{plan['project_id']}/plans/{plan['id']}")
    first, seed = pond["seed"], page.get_by_role("textbox", name="Seed")
    for batch in (range(first, first + 3), range(first + 3, first + 6)):
        press(page, "Start with changes")
        expect(seed).to_have_accessible_description(f"Left empty: {first}")
        fill(page, "Replicates", "3")
        listed = ", ".join(map(str, batch))
        expect(seed).to_have_accessible_description(f"Left empty: {listed}, which no run of this plan has")
        press(page, "Start")
        expect(page.get_by_role("dialog")).to_have_count(0)
        runs = client.items(f"/projects/{plan['project_id']}/runs", plan_id=plan["id"])
        assert sorted(run["seed"] for run in runs[:3]) == list(batch)
    for run in runs:
        client.cancel(run)


def test_resuming_a_cancelled_coupled_run_asks_before_it_discards_results(page, server, client, project, tmp_path):
    kernel = 'out = k.outlet("n")\nfor _ in k.steps(): out.send(1.0); time.sleep(0.1)'
    write_package(tmp_path / "model", 'results.n = "a.n"\nkernels.a.source = "a.py"', "", a=kernel)
    (tmp_path / "case.toml").write_text(f'model = "model"\n{scenario(100_000)}')
    run = client.start(client.create_plan(client.upload_simconfig(project, tmp_path / "case.toml")))
    path = f"/runs/{run['id']}"
    as_editor(page, server, project, path)
    eventually(lambda: client.get(path)["tick"] > 2)
    client.cancel(run)
    press(page, "Resume")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("it would begin again, at tick 0. Its results for ticks 1 to")
    press(dialog, "Keep the results, and start a new run")
    expect(page.get_by_role("heading", level=1)).to_contain_text("run 2")
    assert client.cancel(page.url.rpartition("/")[2])["repeat_of"] == run["id"]

    with pytest.raises(UserError, match="would be discarded"):
        client.resume(run, keep_results=True)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"n\n")
    login = os.environ | {"MARS_URL": server.url, "MARS_TOKEN": client.token}
    assert "Discard them" in mars("runs", "resume", run["id"], env=login, stdin=terminal, code=1).stderr
    os.close(keyboard), os.close(terminal)
    assert client.get(path)["state"] == "cancelled"
    eventually(lambda: client.get(path)["tick"] == client.resume_loss(run)["last_tick"])
    assert len(client.indicators(run, ["n"])) > 3

    page.goto(server.url + path)
    press(page, "Resume")
    press(dialog, "Discard and resume")
    expect(dialog).to_have_count(0)
    client.cancel(run)  # which only a run that is going allows
