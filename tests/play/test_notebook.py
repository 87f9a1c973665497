"""A Simulation in a notebook: how it shows itself, its figure, its widget, and the notebook that is shipped."""

import base64
import io
import json
import re

import nbclient
import nbformat
import pytest
from PIL import Image
from playwright.sync_api import expect

import mars
from life_engine import Simulation
from life_engine.errors import UserError
from life_engine.runtime.play.shading import CATEGORIES
from mars.examples import write_cases
from mars.examples.schelling.model import Schelling
from tests.harness import eventually, run
from tests.harness import mars as command
from tests.play.tank import write_tank
from tests.websuite.browsing import press, serious_violations

# Stands in for a notebook's connection to its kernel. `pass` gives a message to the real widget.
HOST = """async ([script, state]) => {
    const { default: widget } = await import(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
    const listeners = {};
    const send = async (message) => {
        const [answer, changed] = await window.pass(message);
        for (const name of ["stage", "frame"])
            if (state[name] !== (state[name] = changed[name])) listeners[`change:${name}`]();
        listeners["msg:custom"](answer);
    };
    const model = { get: (name) => state[name], on: (event, listener) => (listeners[event] = listener), send };
    widget.render({ model, el: document.querySelector("main") });
}"""


def test_an_opened_simconfig_gives_the_hash_of_mars_run_and_so_does_a_restart(tmp_path):
    case = write_cases("fire", tmp_path)[0].simconfig
    hashed = run(case, tmp_path / "out", "--seed", 4, "--set", "moisture=6")["state_hash"]
    assert mars.simulation(case, seed=4, parameters={"moisture": 6}).run().state_hash() == hashed
    assert mars.simulation(case).step(3).restart({"moisture": 6}, seed=4).run().state_hash() == hashed


def test_a_restart_equals_a_new_simulation_and_a_refused_one_changes_nothing():
    given = {"size": (20, 20), "agents": {"people": 300}}
    town = Simulation(Schelling, **given, parameters={"minority": 0.2}).step(2)
    with pytest.raises(UserError, match='no parameter "homofily"'):
        town.restart({"homofily": 0.7})
    assert len(town.indicators()) == 3
    new = Simulation(Schelling, **given, parameters={"minority": 0.2, "homophily": 0.7}, seed=3).step(4)
    assert town.restart({"homophily": 0.7}, seed=3).step(4).state_hash() == new.state_hash()
    assert town.indicators().equals(new.indicators())


def test_a_simulation_shows_each_cell_in_its_colour():
    town = Simulation(Schelling, size=(20, 20), agents={"people": 300}).step(2)
    image = Image.open(io.BytesIO(base64.b64decode(re.search(r"base64,([^\"]+)", town._repr_html_())[1])))
    for person in town.agents("people").itertuples():
        assert f"#{bytes(image.getpixel((person.x * 40, 800 - person.y * 40))).hex()}" == CATEGORIES[person.red]
    assert repr(town) == "<Simulation of Schelling at tick 2>"


def test_the_figure_has_the_indicators_and_the_model_s_text_stays_text(tmp_path):
    tank = mars.simulation(write_tank(tmp_path), parameters={"label": "<script>", "inflow": 2}).step(3)
    assert not re.search("<script|<b>l", tank._repr_html_())
    assert "&lt;script&gt;" in tank._repr_html_()
    (line,) = tank.plot("level").data
    assert (line.x, line.y) == ((0, 1, 2, 3), (0, 2, 4, 6))
    assert len(tank.plot().layout.images) == 1
    with pytest.raises(UserError, match=r"no indicator 'levl'.*level"):
        tank.plot("levl")


def test_the_widget_plays_the_simulation_itself(page, tmp_path):
    tank, answers = mars.simulation(write_tank(tmp_path)), []
    widget = tank.play()
    widget.send = answers.append

    def pass_on(message):
        widget._handle_custom_msg(message, [])
        return [answers.pop(), widget.get_state(["stage", "frame"])]

    page.expose_function("pass", pass_on)
    page.set_content('<html lang="en"><title>A notebook</title><main></main></html>')
    page.evaluate(HOST, [widget._esm, widget.get_state(["stage", "frame"])])
    press(page, "Step")
    page.get_by_role("slider", name="Inflow").fill("4")
    press(page, "Go")
    eventually(lambda: page.evaluate("1") and len(tank.indicators()) > 6)
    press(page, "Pause")
    expect(page.get_by_role("button", name="Go")).to_be_visible()
    tick = json.loads(widget.frame)["tick"]
    expect(page.get_by_role("region", name="Level").locator("header b")).to_have_text(str(1 + 4 * (tick - 1)))
    assert tank.world.water == 1 + 4 * (tick - 1)
    assert [(each.tick, each.value) for each in widget.changes] == [(1, 4)]
    assert serious_violations(page) == []


def test_the_shipped_notebook_runs(tmp_path):
    command("example", "wolf_sheep", tmp_path / "meadow")
    notebook = nbformat.read(tmp_path / "meadow" / "notebook.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path / "meadow", timeout=600)
    shown = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
    assert "<b>WolfSheep</b> at tick 0" in shown[0]["text/html"]
    assert "application/vnd.plotly.v1+json" in shown[1].keys() & shown[5].keys()
    assert "application/vnd.jupyter.widget-view+json" in shown[3]
    assert "Slow grass" in shown[4]["text/html"]
