from playwright.sync_api import expect

from tests.websuite.browsing import fill, follow, new_user, press, sign_in, write_code

MODEL = """\
from __future__ import annotations
from life_engine import *

class Mouse(Agent):
    age: int = 0

    def step(self, world: Field) -> None:
        self.{field} += {step}

class Field(Model):
    mice: AgentLayer[Mouse] = agents()

    @indicator
    def mean_age(self) -> float:
        return self.mice.mean(lambda mouse: mouse.age)
"""


def write(page, **blanks):
    write_code(page, "Code of model.py", MODEL.format(**blanks))


def test_an_example_is_edited_checked_tried_saved_and_compared(page, server, project):
    developer = new_user(server, "model_developer")
    server.client.add_member(project, developer, "edit")
    sign_in(page, f"{server.url}/projects/{project}/models", developer)
    page.get_by_role("link", name="Savanna Elephants").click()
    expect(page.get_by_role("textbox", name="Code of model.py")).to_contain_text("marula trees")

    write(page, field="agee", step=3)
    page.keyboard.press("ControlOrMeta+Enter")
    expect(page.get_by_role("button", name="model.py, line 8")).to_be_visible()
    assert "".join(page.locator(".cm-lintRange-error").all_inner_texts()) == "self.agee += 3"

    write(page, field="age", step=3)
    page.reload()
    fill(page, "Ticks", "4")
    press(page, "Trial run")
    expect(page.get_by_text("It ran 4 ticks on generated data.")).to_be_visible()
    expect(page.get_by_role("img", name="Mean age, between 0 and 12")).to_be_visible()
    expect(page.locator(".cm-lintRange-error")).to_have_count(0)

    press(page, "Save to the project")
    fill(page, "Name", "mice")
    press(page, "Save")
    expect(page.get_by_role("heading", name="mice, version 1")).to_be_visible()
    write(page, field="age", step=5)
    colleagues = {"files": [{"path": "model.py", "text": MODEL.format(field="age", step=3) + "# By a colleague\n"}]}
    server.client.post(f"/projects/{project}/models/from-source", name="mice", draft=colleagues)
    press(page, "Save as a new version")
    expect(page.get_by_role("checkbox", name="Take in the changes of version 2")).to_be_checked()
    press(page, "Save")
    expect(page.get_by_role("heading", name="mice, version 3")).to_be_visible()

    follow(page, "Models")
    follow(page, "Compare with version 2")
    expect(page.locator(".cm-deletedChunk")).to_have_text("self.age += 3")
    expect(page.locator(".cm-changedLine")).to_have_text("self.age += 5")
