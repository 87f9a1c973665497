"""Draws a dashboard's panels with Plotly. It needs no database, so the command line uses it too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from life_engine.base.errors import UserError
from services.results import agent_figures, indicator_figures, network_figures
from services.results.blanks import why_blank
from services.results.drawing import Drawn, ShownRun
from services.results.moments import at_one_time
from services.results.panels import Panel


def draw(panel: Panel, runs: Sequence[ShownRun], tick: int | None = None, *, for_report: bool = False) -> Drawn:
    """Draw `panel` for `runs`, at the time that the first has at `tick`, or with None at its latest tick.

    A panel that cannot be drawn gets a `problem` instead of raising UserError, so that the other panels are still
    shown. The browser app lays out a network itself, so that gets its picture only `for_report`.
    """
    of_indicators = bool(panel.indicators) and panel.kind != "map"
    made = indicator_figures.title_of(panel, runs[0].results) if of_indicators else agent_figures.title_of(panel)
    try:
        with np.errstate(all="ignore"):
            shown, absent = at_one_time(panel, runs, tick)
            if not shown:
                raise UserError(" ".join(absent))
            if panel.kind == "network":
                drawn = network_figures.draw(panel, shown)
                drawn.figures[:0] = [network_figures.picture(panel, run) for run in shown if for_report]
            else:
                drawn = (indicator_figures.draw if of_indicators else agent_figures.draw)(panel, shown)
            blanks = ((run, why_blank(panel, run.results, run.tick)) for run in shown)
            blank = next((f"{run.label}: " * run.is_compared + why for run, why in blanks if why), "")
    except UserError as error:
        return Drawn(title=panel.title or made, problem=error.message)
    return drawn.model_copy(update={"title": panel.title or made, "blank": " ".join([*absent, blank]).strip()})
