"""Writes docs/reference.md from the docstrings: `python -m tests.docs.reference`."""

import inspect
import re
from pathlib import Path

import life_engine
from life_engine.kernels.slots import SlotValue
from life_engine.modelling.model import Calendar

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"


def signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
    text = re.sub(r"<function anything .*?>", "...", text).replace("datetime.datetime", "datetime")
    result = function.__annotations__.get("return", "None")
    return f"`{name}{text}`" + ("" if result in ("None", "Any") else f" → `{result}`")


def row(title, doc):
    return f"| {title} | {' '.join(doc.split())} |".replace(" | None", r" \| None").replace("F | ", r"F \| ")


def section(name, cls):
    public_bases = [base for base in cls.__mro__[1:] if base.__name__ in life_engine.__all__]
    lines = [f"## {name}", "", inspect.getdoc(cls), ""]
    lines += [f"It has all that `{base.__name__}` has.\n" for base in public_bases[:1]]
    values = [each for each, value in vars(cls).items() if isinstance(value, SlotValue)]
    values += [each for each in inspect.get_annotations(cls) if not each.startswith("_")]
    lines += [f"Attributes: {', '.join(f'`{each}`' for each in values)}.\n"] * bool(values)
    if name == "Model":
        lines.append(f"`now` has {', '.join(f'`{each}`' for each in vars(Calendar) if not each.startswith('_'))}.\n")
    rows = [row(signature(name, cls.__init__), "Sets it up.")] if name == "Simulation" else []
    for owner in cls.__mro__:
        if owner not in public_bases and not any(owner in base.__mro__ for base in public_bases):
            for member, value in vars(owner).items():
                if not member.startswith("_") and inspect.isfunction(value):
                    rows.append(row(signature(member, value), value.__doc__))
                elif not member.startswith("_") and isinstance(value, property):
                    rows.append(row(f"`{member}`", value.__doc__))
    return [*lines, "| Member | What it does |", "|---|---|", *rows, ""] if rows else lines


def text():
    named = {name: getattr(life_engine, name) for name in life_engine.__all__}
    lines = [
        "# Reference of `life_engine`",
        "",
        "Generated from the docstrings. [Modelling](modelling.md) explains it.",
        "",
    ]
    lines += ["## Declarations", "", "| Function | What it does |", "|---|---|"]
    lines += [row(signature(name, each), each.__doc__) for name, each in named.items() if inspect.isfunction(each)]
    lines.append("")
    for name, each in named.items():
        lines += section(name, each) if inspect.isclass(each) else []
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
