"""Renders a report's chapters as HTML with no scripts, for a page that has the style sheet `STYLE`."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from importlib import resources

from services.reports.blocks import Block, Chapter, ForAuthor, Listing, Paragraph, TextTable

STYLE = (resources.files("services.reports") / "chapters.css").read_text("utf-8")
_SHORT = 14  # characters, up to which a cell stays on one line


def as_html(chapters: Iterable[Chapter], level: int = 2) -> str:
    """`chapters` as one element of the class "chapters". Their headings have this `level`, from 1 to 6."""
    return f'<div class="chapters">{"".join(_chapter(each, level) for each in chapters)}</div>'


def _chapter(chapter: Chapter, level: int) -> str:
    tag = f"h{min(level, 6)}"
    inner = [*map(_block, chapter.blocks), *(_chapter(each, level + 1) for each in chapter.parts)]
    return f"<{tag}>{escape(chapter.title)}</{tag}>\n" + "\n".join(inner)


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return f"<p>{escape(block.text)}</p>"
    if isinstance(block, ForAuthor):
        return f'<p class="for-author"><b>For the author:</b> {escape(block.text)}</p>'
    if isinstance(block, Listing):
        tag = "ol" if block.numbered else "ul"
        return f"<{tag}>{''.join(f'<li>{escape(each)}</li>' for each in block.items)}</{tag}>"
    if isinstance(block, TextTable):
        return _grid(block)
    return f'<pre class="{block.language}"><code>{escape(block.text)}</code></pre>'


def _grid(grid: TextTable) -> str:
    """A wide table scrolls sideways on a phone, so it must be reachable by keyboard."""
    rows = []
    for at, row in enumerate(grid.rows):
        headings = grid.head or ["", *row[:1] * len(row)]
        cells = [_cell(text, heading in grid.hashes) for heading, text in zip(headings, row, strict=False)]
        if not grid.head:
            cells[0] = f'<th scope="row">{escape(row[0])}</th>'
        rows.append(('<tr class="marked">' if at in grid.marked else "<tr>") + "".join(cells) + "</tr>")
    head = "".join(f'<th scope="col">{escape(each)}</th>' for each in grid.head)
    head = f"<thead><tr>{head}</tr></thead>" if head else ""
    return f'<div class="grid" tabindex="0"><table>{head}<tbody>{"".join(rows)}</tbody></table></div>'


def _cell(text: str, is_hash: bool) -> str:
    if is_hash:
        return f"<td><code>{escape(text)}</code></td>"
    return f'<td class="long">{escape(text)}</td>' if len(text) > _SHORT else f"<td>{escape(text)}</td>"
