"""Writes docs/reference.md from the docstrings: `python -m tests.docs.reference`.

A class or a declaration gets a section. A method gets a row in its class's table, and its example follows the table.
Examples are indented and not fenced, because they are fragments, and fenced blocks in the docs are run.
"""

import inspect
import re
import textwrap
from pathlib import Path

import life_engine
from life_engine.modelling.model import Calendar

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
HEADING = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.M)


def parts(documented):
    """The text of a docstring, and its sections by heading."""
    text, *rest = HEADING.split(inspect.getdoc(documented))
    return text.strip(), {
        heading: textwrap.dedent(body).strip() for heading, body in zip(rest[::2], rest[1::2], strict=True)
    }


def one_line(text):
    return " ".join(text.split())


def entries(sections):
    """A line for each argument, attribute, result and error."""
    lines = []
    for heading, body in sections.items():
        if heading == "Returns":
            lines.append(f"Returns: {one_line(body)}")
        elif heading != "Example":
            prefix = "Raises " if heading == "Raises" else ""
            named = (one_line(entry).split(": ", 1) for entry in re.split(r"\n(?=\S)", body))
            lines += [f"{prefix}`{name}`: {meaning}" for name, meaning in named]
    return lines


def example(title, sections):
    return [f"{title}:", "", textwrap.indent(sections["Example"], "    "), ""] if "Example" in sections else []


def prose(documented):
    text, sections = parts(documented)
    listed = [f"- {entry}" for entry in entries(sections)]
    return [text, "", *([*listed, ""] if listed else []), *example("Example", sections)]


def signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
    text = re.sub(r"<function anything .*?>", "...", text).replace("datetime.datetime", "datetime")
    result = function.__annotations__.get("return", "None")
    return f"`{name}{text}`" + ("" if result in ("None", "Any") else f" → `{result}`")


def row(name, member):
    text, sections = parts(member)
    title = signature(name, member) if inspect.isfunction(member) else f"`{name}`"
    cells = (title, one_line(" ".join([text, *entries(sections)])))
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def section(name, cls):
    public_bases = [base for base in cls.__mro__[1:] if base.__name__ in life_engine.__all__]
    lines = [f"## {name}", "", *prose(cls)]
    fields = [f"`{each}`" for each in inspect.get_annotations(cls) if not each.startswith("_")]
    if fields and "Attributes" not in parts(cls)[1]:
        lines += [f"Attributes: {', '.join(fields)}.", ""]
    lines += [f"It has all that [`{base.__name__}`](#{base.__name__.lower()}) has.\n" for base in public_bases[:1]]
    if name == "Model":
        lines += ["`now` has:", "", *(f"- {entry}" for entry in entries(parts(Calendar)[1])), ""]
    if name == "Simulation":
        lines += [signature(name, cls.__init__), "", *prose(cls.__init__)]
    members = {
        member: value
        for owner in cls.__mro__
        if not any(owner in base.__mro__ for base in public_bases)
        for member, value in vars(owner).items()
        if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property))
    }
    if members:
        lines += ["| Member | What it does |", "|---|---|", *(row(*each) for each in members.items()), ""]
    for member, value in members.items():
        lines += example(f"Example of `{member}`", parts(value)[1])
    return lines


def text():
    named = {name: getattr(life_engine, name) for name in life_engine.__all__}
    classes = {name: each for name, each in named.items() if inspect.isclass(each)}
    lines = [
        "# Reference of `life_engine`",
        "",
        "Generated from the docstrings. [Modelling](modelling.md) explains the terms. The examples leave out their",
        "imports, and some use classes from other examples.",
        "",
        " · ".join(f"[{name}](#{name.lower()})" for name in ["Declarations", *classes]),
        "",
        "## Declarations",
        "",
    ]
    for name, each in named.items():
        if name not in classes:
            lines += [f"### {signature(name, each).split(' → ')[0]}", "", *prose(each)]
    for name, each in classes.items():
        lines += section(name, each)
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
