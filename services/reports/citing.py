"""How to cite a report, as text and as BibTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from urllib.parse import quote

from services.reports.blocks import Block, Paragraph, Verbatim, prose
from services.reports.records import Origin, Variant
from services.reports.wording import joined

# BibTeX counts braces even after a backslash, so they are written by name.
_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_"},
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
}


def _one_line(text: str) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())


def latex(text: str) -> str:
    """`text` on one line, with each character that LaTeX or BibTeX would act on replaced by its name."""
    return "".join(_LATEX.get(sign, sign) for sign in _one_line(text))


def _key_word(text: str) -> str:
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower())
    return words[0][:20] if words else ""


def citation_blocks(title: str, variants: Sequence[Variant], origin: Origin) -> list[Block]:
    """How to cite the report `title` on `variants`, which come from `origin`."""
    models = dict.fromkeys(
        f"{each.setup.model.title} ({each.setup.model.digest[:12]})" for each in variants if each.setup
    )
    of_model = f" of the model{'s' * (len(models) > 1)} {joined(list(models))}" * bool(models)
    made = f"Simulation results{of_model}, made with MARS for Python {origin.mars_version}".strip()
    year, authors = origin.day.year, joined(origin.authors)
    opening = [f"{authors} ({year})", title] if authors else [f"{title} ({year})"]
    sentences = [each if each[-1] in ".?!" else f"{each}." for each in (*opening, made, origin.identifier) if each]
    fields = {
        "author": " and ".join(f"{{{latex(each)}}}" for each in origin.authors),
        "title": f"{{{latex(title)}}}",
        "year": str(year),
        "howpublished": latex(made),
        "note": latex(origin.identifier),
        "url": quote(origin.url, safe=":/?#[]@!&'()*+,;=%"),
    }
    key = f"{_key_word(authors) or 'mars'}{year}{_key_word(title)}"
    entry = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    has_data = any(each.setup and each.setup.datasets for each in variants)
    return [
        Paragraph(text=_one_line(" ".join([*sentences, origin.url]))),
        Verbatim(text=f"@misc{{{key},\n{entry}}}", language="bibtex"),
        *prose("Credit the sources of the datasets too, as their licences ask." * has_data),
    ]
