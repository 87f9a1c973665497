"""What `mars.experiment` returns: an experiment's table, its replicates and its figures."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from life_engine.base.errors import UserError, did_you_mean
from services.experiments.documenting import html_report
from services.experiments.figures import ExperimentPicture, experiment_figures
from services.experiments.page import remarks, table_cells, table_html
from services.experiments.reader import ExperimentReader
from services.reports.blocks import Documentation
from services.results.drawing import plain

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from exploration.experiments.table import ExperimentTable


def table_text(table: ExperimentTable) -> str:
    """An experiment's `table` for a terminal: its numbers, its sentences, and its warnings and failures."""
    head, rows = table_cells(table)
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in (head, *rows)]
    return "\n".join([*lines, "", *(row.sentence for row in table.rows if row.sentence), *remarks(table)])


def _unpacked(trace: dict[str, Any]) -> dict[str, Any]:
    """A heat map with its cells as an array, which is what users of Plotly's classes expect to find there."""
    if not isinstance(cells := trace.get("z"), dict):
        return trace
    shape = [int(size) for size in cells["shape"].split(",")]
    return trace | {"z": np.frombuffer(base64.b64decode(cells["bdata"]), f"<{cells['dtype']}").reshape(shape)}


class Comparison:
    """The result of an experiment. It shows itself as a table, in a notebook and when it is printed.

    Attributes:
        summary: The table as the API gives it, with its `rows`, `warnings` and `failures`.
        pictures: All panels of the experiment's page, as the API gives them.
    """

    def __init__(self, reader: ExperimentReader, title: str, documentation: Documentation) -> None:
        """Take all that is shown from `reader`, whose ledger may then be closed.

        `title` and `documentation` are for the report.
        """
        self._title, self._documentation = title, documentation
        self.summary: ExperimentTable = reader.table
        self.pictures: list[ExperimentPicture] = experiment_figures(reader)
        self._table, self._replicates = reader.rows("table").read_all(), reader.rows("replicates").read_all()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each outcome of each variant, with its paired difference from the baseline and a sentence."""
        return self._table.to_pandas()

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each run, with its seed, its state hash and its outcomes, or why it failed."""
        return self._replicates.to_pandas()

    def plot(self, name: str | None = None, *, difference: bool = False, variant: str | None = None) -> go.Figure:
        """Draw one of the experiment's figures, as a Plotly figure.

        Args:
            name: An indicator, an outcome, or for a map of the mean difference a layer or "layer.field". None is the
                first outcome's indicator.
            difference: For an indicator that is a number, draw its difference from the baseline over time.
            variant: For a map, whose difference it shows. None is the first variant.

        Raises:
            UserError: If there is no such figure.

        Example:
            found.plot("tree_damage", difference=True).write_html("damage.html")
        """
        import plotly.graph_objects as go

        if not self.pictures:
            raise UserError("\n".join(["No run has finished, so there is nothing to draw.", *remarks(self.summary)]))
        name = name or next(each.name for each in self.pictures if each.kind == "line")
        if not (found := [each for each in self.pictures if each.name == name]):
            raise UserError(
                f'There is no figure of "{name}".{did_you_mean(name, {each.name for each in self.pictures})}'
            )
        if found[0].kind != "map" and not (
            found := [each for each in found if (each.kind == "difference") == difference]
        ):
            raise UserError(f'There is no difference over time of "{name}". Only an outcome\'s indicator has one.')
        if variant and not (found := [each for each in found if each.variant in (None, variant)]):
            raise UserError(f'There is no map of a variant "{variant}".')
        if (picture := found[0]).problem:
            raise UserError(picture.problem)
        drawn = picture.figures[-1]
        title = {
            "text": plain(picture.title),
            "subtitle": {"text": plain(". ".join(filter(None, (drawn.label, picture.note))))},
        }
        layout = {key: value for key, value in drawn.plotly["layout"].items() if key not in ("margin", "legend")}
        return go.Figure(
            list(map(_unpacked, drawn.plotly["data"])), layout | {"title": title, "template": "plotly_white"}
        )

    def report(self, to: Path | str) -> Path:
        """Write the table, the figures, and the model, data, seeds and hashes `to` an HTML file. Return its path."""
        Path(to).write_text(html_report(self._title, self.summary, self.pictures, self._documentation), "utf-8")
        return Path(to)

    def _repr_html_(self) -> str:
        return f"<div>{table_html(self.summary)}</div>"

    def __repr__(self) -> str:
        return table_text(self.summary)
