"""A dashboard with the documentation of its runs, as one HTML file that needs no server and no internet."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from services.reports.as_html import STYLE, as_html
from services.reports.as_markdown import as_markdown
from services.reports.blocks import Documentation
from services.results.drawing import Drawn, ShownRun
from services.results.figures import draw
from services.results.panels import Dashboard, Panel


def _part(name: str) -> str:
    return (resources.files("services.results") / name).read_text("utf-8")


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _classes(panel: Panel, drawn: Drawn) -> list[str]:
    is_map = panel.kind in ("map", "choropleth", "network") or (panel.kind == "heatmap" and panel.layer is not None)
    return ["tall"] * is_map + ["wide"] * (panel.wide or len(drawn.figures) > 1)


def _figure(title: str, label: str) -> str:
    name = escape(f"{title}, {label}" if label else title)
    buttons = "".join(
        f'<button value="{kind.lower()}" aria-label="Download {name} as {kind}">{kind}</button>'
        for kind in ("SVG", "PNG")
    )
    return (
        f'<figure><figcaption>{escape(label)}</figcaption><div class="plot" role="img" aria-label="{name}"></div>'
        f'<div class="saving">{buttons}</div></figure>'
    )


def _section(drawn: Drawn, classes: Sequence[str]) -> str:
    remark = drawn.problem or " · ".join(filter(None, (drawn.note, drawn.blank)))
    plots = "".join(_figure(drawn.title, each.label) for each in drawn.figures)
    return (
        f'<section class="{" ".join(classes)}"><h2>{escape(drawn.title)}</h2>'
        f'<p>{escape(remark)}</p><div class="plots">{plots}</div></section>'
    )


def _chapters(documentation: Documentation) -> str:
    """All that stands below the charts. The ODD description carries its own Markdown, as a link that saves it."""
    if documentation.odd is None:
        return as_html(documentation.chapters)
    encoded = base64.b64encode(as_markdown(documentation.odd).encode()).decode()
    link = f'<a download="ODD.md" href="data:text/markdown;base64,{encoded}">Download it as Markdown</a>'
    odd = as_html([documentation.odd]).replace("</h2>", f"</h2><p>{link}</p>", 1)
    return as_html(documentation.chapters) + odd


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
        self._title, self._panels = title, dashboard.panels
        self.drawn = [draw(panel, runs, tick, for_report=True) for panel in dashboard.panels]

    def html(self, documentation: Documentation) -> str:
        """The whole page, with the panels amid the `documentation` of their runs."""
        return page(self._title, [], self.drawn, list(map(_classes, self._panels, self.drawn)), documentation)


def page(
    title: str,
    table: Sequence[Sequence[str]],
    drawn: Sequence[Drawn],
    classes: Sequence[Sequence[str]],
    documentation: Documentation | None = None,
) -> str:
    """An HTML page with Plotly inside it. It allows only its own two scripts to run, and loads nothing.

    Args:
        title: The page's title.
        table: Rows of facts, of which the first holds the headings. It may be empty.
        drawn: The panels.
        classes: For each panel, any of "tall" and "wide".
        documentation: What was run, which stands above the panels, and the chapters that follow them.
    """
    rows = "".join(_row("td" if at else "th", cells) for at, cells in enumerate(table))
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    scripts = [plotly, _part("report.js")]
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    figures = [each.plotly for panel in drawn for each in panel.figures]
    return Template(_part("report.html")).substitute(
        title=escape(title),
        allowed=" ".join(f"'sha256-{each}'" for each in hashes),
        style=STYLE,
        facts=f'<div class="facts" tabindex="0"><table>{rows}</table></div>' if rows else "",
        runs=as_html([documentation.runs]) if documentation else "",
        chapters=_chapters(documentation) if documentation else "",
        sections="\n".join(map(_section, drawn, classes)),
        figures=json.dumps(figures).replace("<", "\\u003c"),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )
