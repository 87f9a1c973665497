"""Takes a setup apart into the single things in which it can differ from another, each with its words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from services.reports.records import DatasetFacts, ParameterChange, Setup
from services.reports.wording import area_of, counted, instant, quantity, spaced
from shuttle.simconfig import LayerMapping

_DATASET_SETTINGS = {"from": "from", "density": "scattered by", "within": "within", "place_in": "placed in"}
_ORDERS = {"simultaneous": "all at once", "random": "in random order", "fixed": "in fixed order"}


@dataclass(frozen=True)
class Aspect:
    """One thing about a setup.

    Attributes:
        value: What is compared. It can be hashed.
        words: What a label says of a setup that has this value.
        absent: What it says of a setup that lacks the aspect.
        name: Of a model or dataset.
        brief: Stands in for `words` where all setups have the same `name`.
        vague: Stands in for `words` where a dataset's columns and values may not be shown.
    """

    value: object
    words: str
    absent: str = ""
    name: str = ""
    brief: str = ""
    vague: str = ""


Key = tuple[str, ...]
_Aspects = Iterator[tuple[Key, Aspect]]


def aspects_of(setup: Setup) -> dict[Key, Aspect]:
    """All aspects of `setup`, with the most telling first. What only decides how results are stored is none."""
    parts = _model, _parameters, _during_the_run, _layers, _other_datasets, _scripts, _scenario
    return {key: aspect for part in parts for key, aspect in part(setup)}


def _model(setup: Setup) -> _Aspects:
    model = setup.model
    version = model.digest[:8] if model.version is None else f"version {model.version}"
    words = f"model {model.name}" + f" {version}" * ((model.version or 1) > 1)
    yield ("model",), Aspect(model.digest, words, name=model.name, brief=f"model {version}")


def _parameters(setup: Setup) -> _Aspects:
    declared = setup.parameters
    for name, value in setup.values.items():
        unit, default = (declared[name].unit, "") if name in declared else ("", f"default {spaced(name)}")
        said = f": {'yes' if value else 'no'}" if isinstance(value, bool) else f" {quantity(value, unit)}"
        yield ("parameter", name), Aspect(value, spaced(name) + said, default)


def _during_the_run(setup: Setup) -> _Aspects:
    if setup.fork_tick is not None:
        yield ("fork",), Aspect(setup.fork_tick, f"forked at tick {setup.fork_tick:,}")
    by_name: dict[str, list[ParameterChange]] = defaultdict(list)
    for change in setup.inputs.changes:
        by_name[change.name].append(change)
    for name, changes in by_name.items():
        last = f"to {quantity(changes[-1].value, setup.unit_of(name))} at tick {changes[-1].tick:,}"
        words = f"{spaced(name)} changed {f'{len(changes):,} times, last ' * (len(changes) > 1)}{last}"
        yield ("change", name), Aspect(tuple((each.tick, each.value) for each in changes), words)
    if (end := setup.inputs.end_tick) is not None and end < setup.scenario.clock.ticks:
        yield ("ended",), Aspect(end, f"ended at tick {end:,}")
    if setup.inputs.others:
        yield ("inputs",), Aspect(setup.inputs.digest, f"{counted(setup.inputs.others, 'input')} from people")


def _dataset(key: Key, role: str, dataset: DatasetFacts, absent: str = "") -> _Aspects:
    """The `dataset` in its `role`, such as "rain from", and how it is read."""
    version = dataset.digest[:8] if dataset.version is None else f"version {dataset.version}"
    words = f"{role} {dataset.name}" + f" {version}" * ((dataset.version or 1) > 1)
    yield key, Aspect(dataset.digest, words, absent, dataset.name, f"{dataset.name} {version}")
    for option, value in dataset.options.given().items():
        words = f"{dataset.name} read with {spaced(option)} {quantity(value)}"
        yield (*key, option), Aspect(quantity(value), words, vague=f"{dataset.name} read with its own options")


def _layers(setup: Setup) -> _Aspects:
    for name, layer in setup.mapping.layers.items():
        yield from _layer(setup, name, layer)
    for name, order in setup.orders.items():
        words = f"{spaced(name)} {_ORDERS.get(order, f'in {order} order')}"
        yield ("order", name), Aspect(order, words)


def _layer(setup: Setup, name: str, layer: LayerMapping) -> _Aspects:
    noun = spaced(name)
    for setting, value in layer.given().items():
        key = ("layer", name, setting)
        if setting in _DATASET_SETTINGS and value in setup.datasets:
            role = f"{noun} {_DATASET_SETTINGS[setting]}"
            yield from _dataset(key, role, setup.datasets[value], f"{role} no dataset")
        elif setting == "count":
            yield key, Aspect(value, f"{value:,} {noun}")
        elif setting == "where":
            yield key, Aspect(value, f"{noun} where {value}", f"all {noun}", vague=f"{noun} filtered")
        elif setting not in ("fields", "order"):
            words, absent = f"{noun} with {spaced(setting)} {quantity(value)}", f"{noun} with no {spaced(setting)}"
            vague = f"{noun} with its own {spaced(setting)}" * isinstance(value, str)
            yield key, Aspect(value, words, absent, vague=vague)
    for field, expression in layer.fields.items():
        subject = f"{spaced(field)} of {noun}"
        aspect = Aspect(expression, f"{subject} = {expression}", f"default {subject}", vague=f"own {subject}")
        yield ("field", name, field), aspect


def _other_datasets(setup: Setup) -> _Aspects:
    """Those that only an expression names. One that nothing names changes no result."""
    layers = [layer.given() for layer in setup.mapping.layers.values()]
    named = {layer.get(setting) for layer in layers for setting in _DATASET_SETTINGS}
    for name, dataset in setup.datasets.items():
        if name not in named and setup.mapping.mentions(name):
            yield from _dataset(("dataset", name), f"{spaced(name)} from", dataset)


def _scripts(setup: Setup) -> _Aspects:
    behaviour = setup.mapping.behaviour
    for script in behaviour.scripts:
        yield ("script", script.name), Aspect(script.text, f"script {script.name}", f"without {script.name}")
    for layer, scenario in behaviour.assign.items():
        yield ("assign", layer), Aspect(scenario, f"{spaced(layer)} follow {scenario}")
    if behaviour.meta is not None:
        words = f"running {' and '.join(behaviour.meta) or 'no meta-scenario'}"
        yield ("meta",), Aspect(tuple(behaviour.meta), words)


def _scenario(setup: Setup) -> _Aspects:
    scenario = setup.scenario
    yield ("start",), Aspect(scenario.start, f"from {instant(scenario.start)}")
    yield ("end",), Aspect(scenario.end, f"until {instant(scenario.end)}")
    yield ("step",), Aspect(scenario.step, f"steps of {scenario.step}")
    yield ("cell_size",), Aspect(scenario.cell_size, f"cells of {quantity(scenario.cell_size)}")
    if scenario.boundary in setup.datasets:
        yield from _dataset(("area",), "within", setup.datasets[scenario.boundary])
    else:
        yield ("area",), Aspect((scenario.bounds, *(scenario.polygon or ())), f"within {area_of(scenario)}")
    if scenario.origin:
        yield ("origin",), Aspect(scenario.origin, f"cells from {' '.join(map(quantity, scenario.origin))}")
    yield ("crs",), Aspect(scenario.crs, f"in {scenario.crs}" if scenario.crs else "on a plain plane")
    yield ("timezone",), Aspect(scenario.timezone, f"time zone {scenario.timezone}")
    if setup.mapping.portable:
        yield ("portable",), Aspect(True, "portable", "not portable")
