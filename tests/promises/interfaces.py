"""Lists what programs may rely on, a fact a line. `python -m tests.promises.interfaces` adds new facts to the file."""

import importlib
import inspect
from pathlib import Path

import typer

from mars.cli import app
from websuite.app import describe_app

PROMISED = Path(__file__).with_name("interfaces.txt")
MODULES = [
    "life_engine",
    "life_engine.automata",
    "life_engine.behaviour",
    "life_engine.coupling",
    "mars",
    "mars.client",
]


def _shape(name, schema):
    """The fields and choices of a JSON Schema."""
    yield from (f"{name}={choice!r}" for choice in schema.get("enum", ()))
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")):
        if isinstance(inner, dict):
            yield from _shape(name, inner)
    for field, inner in schema.get("properties", {}).items():
        yield f"{name}.{field}" + "?" * (field not in schema.get("required", ()))
        yield from _shape(f"{name}.{field}", inner)


def routes():
    document = describe_app().openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield (route := f"{method.upper()} {path}")
            for parameter in operation.get("parameters", ()):
                yield f"{route} {parameter['name']}" + "?" * (not parameter.get("required"))
            yield from (f"{route} -> {status}" for status in operation["responses"] if status.startswith("2"))
    for name, schema in document["components"]["schemas"].items():
        yield from _shape(f"schema {name}", schema)


def commands(name="mars", command=None):
    command = command or typer.main.get_command(app)
    yield name
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {flag}" + "?" * (not parameter.required)
    for inner, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {inner}", each)


def _callable(name, thing):
    yield name
    if inspect.isfunction(thing):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            if each.name not in ("self", "cls"):
                by_place = f"{place}:" * (each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD))
                optional = each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
                yield f"{name} {by_place}{each.name}" + "?" * optional


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield from _callable(full, thing)
            for member in dir(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_") and not hasattr(Exception, member) and not hasattr(tuple, member):
                    yield from _callable(f"{full}.{member}", inspect.getattr_static(thing, member))


def current():
    """A fact that ends in ? is optional. One that was required may become optional."""
    return {*routes(), *commands(), *python_names()}


def broken(promised, facts):
    return sorted(fact for fact in promised if fact not in facts and f"{fact}?" not in facts)


if __name__ == "__main__":
    known = set(PROMISED.read_text("utf-8").splitlines()) if PROMISED.exists() else set()
    PROMISED.write_text("".join(f"{fact}\n" for fact in sorted(known | current())), "utf-8")
