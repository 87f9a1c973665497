"""The tables of parameters, layers and datasets, which a report and its ODD description share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

from services.reports.blocks import Block, TextTable, prose, table
from services.reports.records import DatasetFacts, Setup, Showing, Variant
from services.reports.wording import joined, quantity, spaced

NOT_STATED = "Not stated"
_NAMING_DATASETS = ("from", "density", "within", "place_in")


def by_variant(variants: Sequence[Variant], text_of: Callable[[Variant, Setup], str]) -> str:
    """The text that `text_of` gives for all of `variants`, or else a line for each text, with those that have it."""
    groups: dict[str, list[str]] = defaultdict(list)
    for variant in variants:
        if variant.setup:
            groups[text_of(variant, variant.setup)].append(variant.label)
    if len(groups) == 1:
        return next(iter(groups))
    return "\n".join(f"{text} ({joined(labels)})" for text, labels in groups.items() if text)


def parameter_blocks(variants: Sequence[Variant]) -> list[Block]:
    """The parameters of `variants`, and the changes that they got while a run went."""
    setups = [each.setup for each in variants if each.setup]
    names = list(dict.fromkeys(name for setup in setups for name in (*setup.parameters, *setup.values)))
    rows = [_parameter(variants, name) for name in names]
    blocks = table(["Parameter", "Value", "Unit", "Default", "Changed", "Description"], rows)
    if blocks and isinstance(grid := blocks[0], TextTable):
        grid.marked = [at for at, row in enumerate(rows) if row[4]]
    if any(setup.model.interface is None for setup in setups):
        blocks += prose("The model's declarations were not recorded, so only the values that were given are listed.")
    elif not rows:
        blocks += prose("The model has no parameters.")
    elif not any(row[4] for row in rows):
        blocks += prose("No parameter starts with another value than its default.")
    changes = [
        [variant.label * (len(variants) > 1), f"{e.tick:,}", e.name, quantity(e.value, variant.setup.unit_of(e.name))]
        for variant in variants
        if variant.setup
        for e in variant.setup.inputs.changes
    ]
    if changes:
        blocks += prose("These were changed while the run went:")
    return blocks + table(["Of", "At tick", "Parameter", "New value"], changes)


def _parameter(variants: Sequence[Variant], name: str) -> list[str]:
    having = [each for each in variants if each.setup and (name in each.setup.parameters or name in each.setup.values)]

    def value(variant: Variant, setup: Setup) -> str:
        return variant.varied.get(name) or (quantity(setup.values[name]) if name in setup.values else "")

    def default(_: Variant, setup: Setup) -> str:
        field = setup.parameters.get(name)
        return "" if field is None else "None" if field.default is None else quantity(field.default)

    def is_changed(variant: Variant) -> bool:
        field = variant.setup and variant.setup.parameters.get(name)
        return bool(variant.setup and field and field.default not in (None, variant.setup.values.get(name)))

    fields = [each.setup.parameters[name] for each in having if each.setup and name in each.setup.parameters]
    changed = [each.label for each in having if is_changed(each)]
    verdict = "Yes" if len(changed) == len(having) else f"In {joined(changed)}" if changed else ""
    return [
        name,
        by_variant(having, value),
        " or ".join(dict.fromkeys(each.unit for each in fields if each.unit)),
        by_variant(having, default),
        "Varied" if any(name in each.varied for each in having) else verdict,
        next((each.description for each in fields if each.description), ""),
    ]


def layer_settings(setup: Setup, layer: str, showing: Showing) -> str:
    """How `setup` fills `layer`, in the terms of a SimConfig, as far as `showing` allows."""
    given = mapped.given() if (mapped := setup.mapping.layers.get(layer)) else {}
    fields, words = given.pop("fields", {}), []
    for setting, value in given.items():
        if setting in _NAMING_DATASETS and value in setup.datasets:
            words.append(f"{spaced(setting)} {setup.datasets[value].name}")
        elif showing.dataset_details or not isinstance(value, str) or setting in ("order", "generator"):
            words.append(f"{spaced(setting)} {quantity(value)}")
        else:
            words.append(f"{spaced(setting)} (not shown)")
    words += [f"{name} = {text if showing.dataset_details else '(not shown)'}" for name, text in fields.items()]
    return "; ".join(words)


def layer_table(setup: Setup, showing: Showing) -> list[Block]:
    """What each layer of `setup` starts with, as far as `showing` allows."""
    return table(["Layer", "Set up with"], [[n, layer_settings(setup, n, showing)] for n in setup.mapping.layers])


def dataset_blocks(variants: Sequence[Variant], showing: Showing) -> list[Block]:
    """Each dataset of `variants` once, with its source and licence, and with its details if `showing` allows them."""
    users: dict[str, tuple[DatasetFacts, dict[str, None]]] = {}
    for variant in variants:
        for dataset in variant.setup.datasets.values() if variant.setup else ():
            users.setdefault(dataset.model_dump_json(), (dataset, {}))[1][variant.label] = None
    rows = []
    for dataset, labels in users.values():
        name = dataset.name if dataset.version is None else f"{dataset.name}, version {dataset.version}"
        options = "; ".join(f"{spaced(key)} {quantity(value)}" for key, value in dataset.options.given().items())
        file = [dataset.file_name * (dataset.file_name != dataset.name), f"Read with {options}" * bool(options)]
        details = ["\n".join(filter(None, [dataset.description, *file])), dataset.digest]
        used = joined(list(labels)) * (len(labels) < len(variants))
        credit = [dataset.source or NOT_STATED, dataset.licence or NOT_STATED]
        rows.append([name, used, *credit, *(details if showing.dataset_details else ["", ""])])
    return table(["Dataset", "Used by", "Source", "Licence", "About", "Hash"], rows, hashes=("Hash",))
