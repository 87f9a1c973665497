"""A dashboard as one HTML file that needs no server and no internet."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from services.results.drawing import Drawn, ShownRun, moment
from services.results.figures import draw
from services.results.panels import Dashboard, Panel


def _part(name: str) -> str:
    return (resources.files("services.results") / name).read_text("utf-8")


def _facts(run: ShownRun) -> tuple[str, ...]:
    manifest = run.results.manifest
    reached = moment(run.results, manifest.tick) + ("" if manifest.summary else f" of {manifest.ticks:,}, unfinished")
    state = manifest.summary.state_hash[:16] if manifest.summary else ""
    return (run.label, moment(run.results, manifest.first_tick), reached, str(manifest.seed), state)


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _classes(panel: Panel, drawn: Drawn) -> list[str]:
    is_map = panel.kind in ("map", "choropleth", "network") or (panel.kind == "heatmap" and panel.layer is not None)
    return ["tall"] * is_map + ["wide"] * (panel.wide or len(drawn.figures) > 1)


def _section(drawn: Drawn, classes: Sequence[str]) -> str:
    remark = drawn.problem or " · ".join(filter(None, (drawn.note, drawn.blank)))
    plots = "".join(
        f'<figure><figcaption>{escape(each.label)}</figcaption><div class="plot" role="img" '
        f'aria-label="{escape(drawn.title)}"></div></figure>'
        for each in drawn.figures
    )
    return (
        f'<section class="{" ".join(classes)}"><h2>{escape(drawn.title)}</h2>'
        f'<p>{escape(remark)}</p><div class="plots">{plots}</div></section>'
    )


class Report:
    """A dashboard that is drawn for some runs.

    Attributes:
        drawn: Each panel with its figures, or with the reason why it has none.
    """

    def __init__(self, title: str, dashboard: Dashboard, runs: Sequence[ShownRun], tick: int | None = None) -> None:
        """Draw all panels at once.

        Args:
            title: The page's title.
            dashboard: The panels.
            runs: The runs to compare.
            tick: The first run's tick, at whose time all are shown. None is its latest.
        """
        self._title, self._panels, self._runs = title, dashboard.panels, runs
        self.drawn = [draw(panel, runs, tick, for_report=True) for panel in dashboard.panels]

    def html(self) -> str:
        """The whole page, with a table of the runs above the panels."""
        table = [("Run", "From", "To", "Seed", "State hash"), *map(_facts, self._runs)]
        return page(self._title, table, self.drawn, list(map(_classes, self._panels, self.drawn)))


def page(title: str, table: Sequence[Sequence[str]], drawn: Sequence[Drawn], classes: Sequence[Sequence[str]]) -> str:
    """An HTML page with Plotly inside it. It allows only its own two scripts to run, and loads nothing.

    Args:
        title: The page's title.
        table: Rows of facts, of which the first holds the headings.
        drawn: The panels.
        classes: For each panel, any of "tall" and "wide".
    """
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    scripts = [plotly, _part("report.js")]
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    figures = [each.plotly for panel in drawn for each in panel.figures]
    return Template(_part("report.html")).substitute(
        title=escape(title),
        allowed=" ".join(f"'sha256-{each}'" for each in hashes),
        facts=_row("th", table[0]) + "".join(_row("td", cells) for cells in table[1:]),
        sections="\n".join(map(_section, drawn, classes)),
        figures=json.dumps(figures).replace("<", "\\u003c"),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )
