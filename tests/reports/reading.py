"""A small pond to report on, and a reader of reports that goes by what a browser would show."""

import os
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

from tests.harness import write_case

AWKWARD = "it's $(touch hit) `x` <img src=x onerror=alert(1)> *a* [b](c) 50% {&} | \\end"
POND = '''
    class Frog(Agent):
        """Eats flies."""

        mass: float = published(unit="g")

        def step(self, world: Pond) -> None:
            """Gain <b>mass</b>."""
            self.mass += world.growth * world.random()

    class Pond(Model):
        """Frogs grow."""

        frogs: AgentLayer[Frog] = agents()
        growth: float = published(default=0.5, unit="g/day", description="At most")
        depth: int = published(default=3, unit="m")
        note: str = published(default="none")

        @indicator(unit="g")
        def biomass(self) -> float:
            return self.frogs.sum(lambda frog: frog.mass)
'''
MAPPING = """
    [datasets]
    frogs = { path = "frogs.csv" }

    [layers]
    frogs = { from = "frogs", fields = { mass = "weight" } }
"""


def write_pond(folder):
    """The frogs are generated."""
    (folder / "frogs.csv").write_text("x,y,weight\n10,10,1\n20,30,2\n50,50,4\n")
    return write_case(folder, POND, MAPPING)


class Read(HTMLParser):
    """The tables, paragraphs and code of a page, each by the heading of rank 2 above it."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.parts, self._heading, self._text = set(), {}, "", ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag in ("h2", "p", "pre", "td", "th", "li"):
            self._text, self._kind = "", dict(attributes).get("class") if tag == "pre" else tag
        elif tag == "tr":
            self.all("tr").append([])

    def handle_data(self, data):
        self._text += data

    def handle_endtag(self, tag):
        if tag == "h2":
            self._heading = self._text
        elif tag in ("td", "th"):
            self.all("tr")[-1].append(self._text)
        elif tag in ("p", "pre", "li"):
            self.all(self._kind).append(self._text)

    def all(self, kind, heading=None):
        return self.parts.setdefault((heading or self._heading, kind), [])

    def table(self, heading):
        head, *rows = self.all("tr", heading)
        return [dict(zip(head, row, strict=True)) for row in rows if len(row) == len(head)]


def in_a_shell(commands, folder, **variables):
    """Run the commands as a reader would who pastes them."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", "\n".join(commands)],
        cwd=folder,
        env=os.environ | {"PATH": path} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
