"""Lists what programs may rely on, a fact a line. `python -m tests.promises.interfaces` adds new facts to the file."""

import importlib
import inspect
import re
from pathlib import Path

import typer

from mars.cli import make_app
from tests.docs.docstrings import PACKAGES
from websuite.app import describe_app

PROMISED = Path(__file__).with_name("interfaces.txt")
# All public names of these stay: those of `__all__`, or else those that the module defines.
MODULES = [
    "life_engine",
    "life_engine.automata",
    "life_engine.behaviour",
    "life_engine.coupling",
    "life_engine.coupling.testing",
    "life_engine.distribution.cluster",
    "life_engine.errors",
    "life_engine.inputs",
    "life_engine.link_generators",
    "life_engine.testing",
    "mars",
    "mars.classics",
    "mars.client",
]
# Of these, the names that a release's manual, examples, benchmarks, generated code or `__all__` give.
NAMES = {
    "deimos.compilation": "Compilation",
    "deimos.compiler": "compile_datasets",
    "deimos.formats.delimited": "",
    "deimos.formats.shapefile": "",
    "deimos.importing": "describe",
    "deimos.options": "ReadOptions",
    "deimos.scenario": "Scenario",
    "deimos.sources": "Source",
    "deimos.staging": "",
    "deimos.validation": "",
    "exploration.algorithms": "run_built_in",
    "exploration.algorithms.candidates": "candidates unpacked",
    "exploration.definition": "Definition",
    "exploration.queues": "Line Proposal Queues Report Result steer",
    "exploration.space": "Point",
    "life_engine.automata.declaring": "layer_class model_class",
    "life_engine.automata.targets.outline": "Given Measured Outline Saved Stored",
    "life_engine.compiler.native.hybrid.grid": "draw given neighbour occurs place side value way",
    "life_engine.automata.targets.files": "Area Floats write_raster",
    "life_engine.automata.targets.sources": "script_source",
    "life_engine.compiler.compiled": "import_generated",
    "life_engine.loading": "load_model",
    "life_engine.manager": "SimulationManager",
    "life_engine.results.manifest": "MANIFEST Summary",
    "life_engine.results.reader": "Results",
    "life_engine.schema": "read_schema",
    "mars.examples": "Case example_models write_cases write_plane",
    "mars.examples.flocking.model": "Flocking",
    "mars.examples.hills": "smooth_noise write_map",
    "mars.examples.savanna.cases": "simconfig",
    "mars.examples.savanna.landscape": "write_herds write_landscape",
    "mars.examples.savanna.model": "BROWSING_RANGE Marula Savanna YEARS_A_DAY",
    "mars.examples.schelling.model": "Schelling",
    "mars.examples.sediment.cases": "write_channel",
    "mars.examples.sediment.model.flow": "Array Flow SPEED VISCOSITY",
    "mars.examples.sediment.model.sediment": "Sediment",
    "mars.examples.sediment.monolithic": "",
    "mars.examples.seir.cases": "write_city",
    "mars.examples.seir.population": "side_of write_population",
    "mars.examples.soil_water.model.savanna": "Savanna",
    "mars.examples.traffic.model": "Car Lane Pace Position Traffic VIEW",
    "mars.examples.wolf_sheep.model": "WolfSheep",
    "mars.running": "compile_config",
    "services.files": "Files",
    "services.results.panels": "load_dashboard",
    "services.runs.folders": "RESULTS",
    "services.tables": "Base",
    "shuttle.interface": "interface_of",
    "shuttle.launch": "SHARED_MEMORY_ONLY TUNING",
    "shuttle.mapping": "map_inputs",
    "shuttle.rank": "main",
    "shuttle.simconfig": "load_simconfig",
}
# No release told of these: they were how the engine's own subclasses took part in a run.
INTERNAL = {"life_engine.manager.SimulationManager.turn", "life_engine.manager.SimulationManager.extras"}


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
    command = command or typer.main.get_command(make_app())
    yield name
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {flag}" + "?" * (not parameter.required)
    for inner, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {inner}", each)


def _callable(name, thing):
    """A function or a constructor, with its arguments and their plain defaults."""
    yield name
    thing = getattr(thing, "__func__", thing)  # of a static or class method
    if inspect.isclass(thing):
        made_by = next(base for base in thing.__mro__ if {"__init__", "__new__"} & vars(base).keys())
        if not _is_ours(made_by) and not hasattr(thing, "model_fields"):
            return
    elif not inspect.isfunction(inspect.unwrap(thing)):
        return
    for place, each in enumerate(inspect.signature(thing).parameters.values()):
        if each.name not in ("self", "cls"):
            by_place = f"{place}:" * (each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD))
            optional = each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            yield f"{name} {by_place}{each.name}" + "?" * optional
            if isinstance(each.default, bool | int | float | str | tuple | None):
                yield f"{name} {each.name} defaults to {each.default!r}"


def _is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith((*PACKAGES, "namedtuple"))


def _members(cls):
    """Those that our classes define, and not those of a tuple, an exception or a library's base class."""
    ours = [base for base in cls.__mro__ if _is_ours(base)]
    fields = getattr(cls, "__dataclass_fields__", ())
    return {name for names in (*map(vars, ours), fields) for name in names if not name.startswith("_")}


def _public_names(module):
    defined = (name for name, thing in vars(module).items() if getattr(thing, "__module__", "") == module.__name__)
    return getattr(module, "__all__", None) or [name for name in defined if not name.startswith("_")]


def python_names():
    for path in (*MODULES, *NAMES):
        module = importlib.import_module(path)
        yield path
        for name in NAMES[path].split() if path in NAMES else _public_names(module):
            thing, full = getattr(module, name), f"{path}.{name}"
            yield from _callable(full, thing)
            # A model's methods and fields are the example's own business. Its result is guarded by its hash.
            for member in _members(thing) if inspect.isclass(thing) and not path.startswith("mars.examples.") else ():
                yield from _callable(f"{full}.{member}", inspect.getattr_static(thing, member, None))


def current():
    """A fact that ends in ? is optional. One that was required may become optional."""
    return {*routes(), *commands(), *python_names()} - INTERNAL


def broken(promised, facts):
    """What is gone or no longer optional, and the new arguments without which an old call would fail."""
    promised = set(promised)
    gone = {fact for fact in promised if fact not in facts and f"{fact}?" not in facts}
    needed = (re.fullmatch(r"(\w+\.\S+|[A-Z]+ /\S*|mars[a-z -]*(?= --)) [\w:-]+", fact) for fact in facts - promised)
    return sorted(gone | {found[0] for found in needed if found and found[1] in promised})


if __name__ == "__main__":
    known = set(PROMISED.read_text("utf-8").splitlines()) if PROMISED.exists() else set()
    PROMISED.write_text("".join(f"{fact}\n" for fact in sorted(known | current())), "utf-8")
