"""Every link, command, flag, route and setting that the manual names is there."""

import re
from pathlib import Path

import typer

from mars.cli import make_app
from services.admin.logs import LogSettings
from services.settings import Settings
from tests.docs.docstrings import PACKAGES
from websuite.app import describe_app

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def mentions(pattern):
    found = [(path, each) for path, text in PAGES.items() for each in re.findall(pattern, text, re.M)]
    assert len(found) > 10
    return found


def anchors(path):
    headings = re.findall(r"^#+ (.*)", PAGES[path], re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    linked = set()
    for page, (file, anchor) in mentions(r"\[[^\]]+\]\((?!https?:)([^)#]*)#?([^)]*)\)"):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), (page.name, file)
        assert not anchor or anchor in anchors(target), (page.name, file, anchor)
        linked |= {target} if page.name == "README.md" else set()
    assert PAGES.keys() - linked == {ROOT / "README.md"}


def test_commands_and_their_flags_exist():
    mars = typer.main.get_command(make_app())
    for page, line in mentions(r"(?:^|`|bin/|exec web |exec -T web )mars ([a-z][^`#\n|]*)"):
        command, words = mars, line.split()
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            assert words[0] in command.commands, (page.name, line)
            command = command.commands[words.pop(0)]
        flags = {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))
        assert set(re.findall(r"(?<!\S)--[\w-]+", line)) <= flags, (page.name, line)


def test_routes_exist():
    def plain(path):
        return re.sub(r"\{\w+\}|(?<=/)[A-Z]+\b", "*", path.removeprefix("/api/v1"))

    paths = describe_app().openapi()["paths"]
    routes = {(method.upper(), plain(path)) for path, methods in paths.items() for method in methods}
    named = mentions(r"\b(GET|POST|PUT|PATCH|DELETE) (/[\w{}/.-]+)")
    assert [(page.name, *route) for page, route in named if (route[0], plain(route[1])) not in routes] == []


def test_settings_are_read_somewhere():
    files = [ROOT / "docker-compose.yml", *ROOT.glob("[a-z]*/*.py"), *ROOT.glob("[a-z]*/*/*.py")]
    files += ROOT.glob("life_engine/*/*/*.py")
    files += (ROOT / "life_engine/coupling/clients").glob("*.*")
    code = "".join(file.read_text("utf-8") for file in files)
    known = set(re.findall(r"MARS_[A-Z_]+", code))
    for kind in (Settings, LogSettings):
        known |= {kind.model_config["env_prefix"] + name.upper() for name in kind.model_fields}
    assert [(page.name, name) for page, name in mentions(r"\bMARS_[A-Z_]+") if name not in known] == []


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([\w/]+(?:\.py|\.tsx|/))`", PAGES[ROOT / "docs" / "architecture.md"])
    listed = "\n".join(path.as_posix() for package in PACKAGES for path in (ROOT / package).rglob("*.*"))
    assert len(named) > 40
    assert [name for name in named if not re.search(rf"(^|/){re.escape(name)}", listed, re.M)] == []
