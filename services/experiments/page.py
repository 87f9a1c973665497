"""An experiment's table as text for a report or a terminal, and as HTML for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from exploration.experiments.sentences import counted
from exploration.experiments.table import ExperimentTable, OutcomeRow

_CELL = "padding:4px 16px 4px 0;vertical-align:top;text-align:left;border-bottom:1px solid #8884"


def _html_table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table with the headings `head` and the texts `rows`. It scrolls sideways where it must."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="{_CELL}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", cells) for cells in rows)
    table = f'<table style="border-collapse:collapse"><thead>{line("th", head)}</thead><tbody>{body}</tbody></table>'
    return f'<div style="overflow-x:auto" tabindex="0">{table}</div>'


def _paragraph(text: str) -> str:
    return f'<p style="margin:8px 0;font-size:inherit;color:inherit">{escape(text)}</p>'


def table_cells(table: ExperimentTable) -> tuple[list[str], list[list[str]]]:
    """The headings of `table` and its rows as text, without the sentences."""
    several = table.comparisons > 1

    def cells(row: OutcomeRow) -> list[str]:
        outcome = (row.outcome + f" ({row.unit})" * bool(row.unit)) * (row.verdict is None)
        runs = f"{row.replicates:,}" + f" ({row.failed:,} failed)" * bool(row.failed)
        texts = row.texts
        return [
            outcome,
            row.variant,
            runs,
            texts.mean,
            texts.difference,
            texts.interval,
            *[texts.joint_interval] * several,
        ]

    head = ["Outcome", "Variant", "Runs", "Mean", "Difference", "95 % interval"]
    return head + [f"Allowing for {table.comparisons:,} comparisons"] * several, list(map(cells, table.rows))


def remarks(table: ExperimentTable) -> list[str]:
    """The warnings of `table`, and each cause of its failures, as lines of text."""
    unfinished = [] if table.is_complete else ["Some runs have not ended, so these numbers may still change."]
    return [f"Warning: {warning}" for warning in (*unfinished, *table.warnings)] + [
        f'{counted(each.count, "run")} of "{each.variant}" failed, first on seed {each.seeds[0]}: '
        + each.failure.message
        for each in table.failures
    ]


def table_html(table: ExperimentTable) -> str:
    """The sentences of `table`, its numbers, its warnings and failures, and its method."""
    sentences = "".join(f"<li>{escape(row.sentence)}</li>" for row in table.rows if row.sentence)
    after = "".join(map(_paragraph, [*remarks(table), table.method]))
    return f'<ul style="padding-left:20px">{sentences}</ul>{_html_table(*table_cells(table))}{after}'
