"""Checks an experiment before it starts, and says in words what each variant changes."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from collections.abc import Mapping as ByName

from deimos.compilation import Compilation
from deimos.scenario import Scenario
from exploration.experiments.design import ExperimentDesign, Variant
from life_engine.base.errors import UserError, did_you_mean
from shuttle.completeness import unmapped
from shuttle.interface import ModelInterface
from shuttle.mapping import review
from shuttle.problems import Problems
from shuttle.simconfig import Mapping


def _in_variant(name: str, message: str) -> str:
    return "\n".join(f'"{name}", {line}' for line in message.splitlines())


def check_design(design: ExperimentDesign, interface: ModelInterface, scenario: Scenario, mapping: Mapping) -> None:
    """Make the checks of `design` that need no data, and raise `UserError` with a line for each problem.

    `interface`, `scenario` and `mapping` are those of its SimConfig.
    """
    problems = Problems()
    for outcome in design.outcomes:
        with problems.at(f'The outcome "{outcome.label}"'):
            if (name := outcome.indicator) not in interface.indicators:
                raise UserError(f'the model has no indicator "{name}".{did_you_mean(name, interface.indicators)}')
            outcome.objective.check_ticks(scenario.clock.ticks)
    layers = {layer.name: layer.stored_bytes for layer in interface.layers if layer.kind == "agents"}
    for wanted in design.maps:
        with problems.at(f'The map of "{wanted.layer}.{wanted.field}"'):
            if interface.coupling:
                raise UserError("a coupled model's agents cannot be mapped. Its grids are, without being named.")
            if wanted.layer not in layers:
                raise UserError(f"the model has no such layer of agents.{did_you_mean(wanted.layer, layers)}")
            if wanted.field not in (fields := layers[wanted.layer]):
                raise UserError(f"its agents have no such field.{did_you_mean(wanted.field, fields)}")
    lines, mappings = list(map(str, problems.errors)), design.mappings(mapping)
    inherited = list(unmapped(interface, mappings[0]))
    for variant, own in zip((design.baseline, *design.variants), mappings, strict=True):
        found = [line for line in unmapped(interface, own) if variant is design.baseline or line not in inherited]
        lines += [_in_variant(variant.name, line) for line in (*found, *_dataset_problems(variant, scenario, own))]
        if variant is not design.baseline and own == mappings[0] and not variant.datasets:
            lines.append(f'"{variant.name}" does not differ from "{design.baseline.name}". Change something in it.')
    if lines:
        raise UserError("\n".join(lines))


def _dataset_problems(variant: Variant, scenario: Scenario, mapping: Mapping) -> Iterator[str]:
    used = {layer.source for layer in mapping.layers.values() if layer.source}
    for name in variant.datasets:
        if name == scenario.boundary:
            yield f"datasets.{name}: this is the scenario's boundary, which all variants share. Leave it as it is."
        elif not mapping.mentions(name):
            yield f"datasets.{name}: no layer uses a dataset of this name.{did_you_mean(name, used)}"


def describe_changes(
    variant: Variant,
    interface: ModelInterface,
    mapping: Mapping,
    dataset_names: ByName[str, str],
    compile_data: Callable[[], Compilation],
) -> list[str]:
    """Say what a variant changes, in a phrase for each change. One that changes data is also checked against it.

    Args:
        variant: The variant, or the baseline.
        interface: What the model publishes.
        mapping: The variant's whole mapping.
        dataset_names: What to call each of its `datasets`.
        compile_data: Compiles all its datasets. It is called only if the variant changes data or its mapping.

    Raises:
        UserError: The data does not fit the scenario or the mapping.
    """
    kept: dict[str, str] = {}
    if variant.datasets or any(each.given().keys() - {"order"} for each in variant.layers.values()):
        try:
            reviewed = review(interface, mapping, compile_data(), most_agents=0)
            if errors := [str(each) for each in reviewed.problems if each.severity == "error"]:
                raise UserError("\n".join(errors))
        except UserError as error:
            raise UserError(_in_variant(variant.name, error.message)) from None
        kept = {name: f" (keeps {rows.kept:,} of {rows.total:,} rows)" for name, rows in reviewed.rows.items()}
    changes = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in variant.parameters.items()]
    changes += [f"{name} is read from {dataset_names[name]}" for name in variant.datasets]
    for name, layer in variant.layers.items():
        if layer.where is not None:
            where = mapping.layers[name].where
            changes.append(f"{name}: only where {where}{kept.get(name, '')}" if where else f"{name}: no filter")
        settings = {key: value for key, value in layer.given().items() if key not in ("where", "fields")}
        changes += [f"{name}: {key} = {value}" for key, value in (*settings.items(), *layer.fields.items())]
    if (behaviour := variant.behaviour) is not None:
        scripts = ", ".join(script.name for script in behaviour.scripts)
        changes.append(f"scripts: {scripts}" if scripts else "no scripts")
        changes += [f"{layer} start in the scenario {scenario}" for layer, scenario in behaviour.assign.items()]
        changes += [] if behaviour.meta is None else [f"meta-scenarios: {', '.join(behaviour.meta) or 'none'}"]
    return changes
