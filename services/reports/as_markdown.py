"""Renders a report's chapters as Markdown, with GitHub's tables."""

from __future__ import annotations

import re

from services.reports.blocks import Block, Chapter, ForAuthor, Listing, Paragraph, TextTable

# An underscore within a word marks nothing, and the names of fields read better without a backslash.
_MARKUP = re.compile(r"[\\`*\[\]<>|~$&#{}@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE)
_OPENS_A_BLOCK = re.compile(r"^(\d*)([-+=:]|(?<=\d)[.)](?= |$))")


def as_markdown(chapter: Chapter, level: int = 1) -> str:
    """`chapter` as the text of a file. Its heading has this `level`, from 1 to 6."""
    heading = f"{'#' * min(level, 6)} {_inline(chapter.title)}"
    inner = [*map(_block, chapter.blocks), *(as_markdown(each, level + 1).rstrip("\n") for each in chapter.parts)]
    return "\n\n".join([heading, *inner]) + "\n"


def _inline(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))


def _line(text: str) -> str:
    return _OPENS_A_BLOCK.sub(r"\1\\\2", _inline(text))


def _block(block: Block) -> str:
    if isinstance(block, Paragraph):
        return _line(block.text)
    if isinstance(block, ForAuthor):
        return f"> **For the author:** {_inline(block.text)}"
    if isinstance(block, Listing):
        marks = (f"{at}." if block.numbered else "-" for at in range(1, len(block.items) + 1))
        return "\n".join(f"{mark} {_line(each)}" for mark, each in zip(marks, block.items, strict=True))
    if isinstance(block, TextTable):
        if not block.head:
            return "\n".join(f"- **{_inline(name)}:** {_cell(text)}" for name, text in block.rows)
        head, *rows = (f"| {' | '.join(map(_cell, row))} |" for row in (block.head, *block.rows))
        return "\n".join([head, "|" + "---|" * len(block.head), *rows])
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", block.text)), default=0))
    return f"{fence}{block.language}\n{block.text.rstrip()}\n{fence}"


def _cell(text: str) -> str:
    return "; ".join(map(_inline, text.splitlines()))
