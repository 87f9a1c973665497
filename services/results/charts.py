"""A Plotly figure for each of a run's indicators."""

from __future__ import annotations

import html
import json
from typing import Any

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from life_engine.results.manifest import StoredIndicator
from services.platform import Caller
from services.results.stored import results_of

_MOST_POINTS = 2000


class Chart(BaseModel):
    name: str
    title: str
    figure: dict[str, Any]


def charts(caller: Caller, run_id: str) -> list[Chart]:
    results = results_of(caller, run_id)
    rows, made = results.indicators(), []
    for indicator in results.manifest.indicators:
        due = rows.select(["time", indicator.name]).filter(pc.field(indicator.name).is_valid())
        figure = _bars(indicator, due) if indicator.histogram else _line(indicator, due)
        if not indicator.histogram:
            figure.update_xaxes(range=[results.manifest.start, results.manifest.end])
        title = indicator.description or indicator.name.replace("_", " ").capitalize()
        made.append(Chart(name=indicator.name, title=title, figure=json.loads(figure.to_json())))
    return made


def _line(indicator: StoredIndicator, rows: pa.Table) -> go.Figure:
    rows = rows.take(np.unique(np.linspace(0, rows.num_rows - 1, _MOST_POINTS).astype(int)))
    line = go.Scatter(x=rows.column(0).to_pylist(), y=rows.column(1).to_pylist(), mode="lines", name=indicator.name)
    return go.Figure(line, {"template": "none", "yaxis": {"title": html.escape(indicator.unit)}})


def _bars(indicator: StoredIndicator, rows: pa.Table) -> go.Figure:
    """The latest histogram, over the outline of the first."""
    first, latest = rows.column(1)[0].as_py(), rows.column(1)[-1].as_py()
    edges = np.array(latest["edges"])
    bars = go.Bar(x=edges[:-1].tolist(), width=np.diff(edges).tolist(), offset=0, y=latest["counts"], name="Now")
    outline = go.Scatter(
        x=first["edges"], y=first["counts"] + first["counts"][-1:], line_shape="hv", mode="lines", name="At the start"
    )
    return go.Figure([bars, outline], {"template": "none", "xaxis": {"title": html.escape(indicator.unit)}})
