"""What a person does in the app, and what axe-core makes of a page."""

import secrets
from pathlib import Path

from playwright.sync_api import expect

from mars.client import Client

AXE = Path(__file__).parents[2] / "websuite" / "ui" / "node_modules" / "axe-core" / "axe.min.js"
PASSWORD = "seven grey elephants"

expect.set_options(timeout=120_000)


def new_user(server, *roles, name="Ecologist"):
    """The name of a new account."""
    name = f"{name} {secrets.token_hex(2)}"
    link = server.client.post("/invitations", roles=list(roles))["link"]
    with Client(server.url) as stranger:
        stranger.post("/invitations/accept", secret=link.split("=")[1], name=name, password=PASSWORD)
    return name


def sign_in(page, address, name):
    page.goto(address)
    fill(page, "Name", name)
    page.locator("input[type=password]").fill(PASSWORD)
    press(page, "Sign in")
    expect(page.get_by_role("navigation", name="Main")).to_be_visible()


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def saved(page, button="Save"):
    with page.expect_response(lambda response: response.request.method == "PUT" and response.ok):
        press(page, button)


def follow(within, name):
    within.get_by_role("link", name=name, exact=True).click()


def fill(within, label, text):
    within.get_by_role("textbox", name=label, exact=True).fill(text)


def write_code(page, label, text):
    """By keys: `fill` selects past CodeMirror, and a redraw at that moment garbles the text."""
    page.get_by_role("textbox", name=label).click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option).click()


def settled(page):
    """Wait until the page has all that it asked for."""
    expect(page.get_by_role("heading", level=1)).to_be_visible()
    expect(page.locator(".mantine-Loader-root:visible, :text-is('Checking…')")).to_have_count(0)


def serious_violations(page):
    page.evaluate(f"() => {{ if (!window.axe) {{ {AXE.read_text('utf-8')} }} }}")
    found = page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    return [
        f"{violation['id']}: {node['html'][:200]} {node['failureSummary'][:300]}"
        for violation in found
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
