"""Drafts a model's ODD description (Grimm et al. 2020) from its declarations and docstrings.

It states only what those show. Each place that needs more is a `ForAuthor`, which asks for it.
"""

from __future__ import annotations

import re
from pathlib import PurePosixPath

from life_engine.base.model_kinds import PYTHON, kind_of_file
from services.reports.blocks import Block, Chapter, ForAuthor, Listing, Verbatim, facts, prose, table
from services.reports.design_concepts import design_concepts
from services.reports.entities import Anatomy, Entity
from services.reports.records import Showing, Variant
from services.reports.settings import dataset_blocks, layer_table, parameter_blocks
from services.reports.wording import joined, quantity, scales_of

_PROTOCOL = (
    "It follows Grimm et al. (2020), The ODD protocol for describing agent-based and other simulation models: a second "
    "update to improve clarity, replication, and structural realism. Journal of Artificial Societies and Social "
    "Simulation 23(2) 7, doi:10.18564/jasss.4259."
)
_ORDERS = {
    "simultaneous": "all at once, each seeing the others as they were when the phase began",
    "random": "one after another, in a new random order each time",
    "fixed": "one after another, in the order of their ids",
    "local": "one after another, in a random order that is drawn tile by tile",
}
_KINDS = {"series": "time series", "vector": "points, lines or polygons"}


def draft(variant: Variant, showing: Showing) -> Chapter | None:
    """The description of the model as `variant` sets it up, as far as `showing` allows. None if it is not known."""
    if not (showing.model_text and variant.setup and (interface := variant.setup.model.interface)):
        return None
    anatomy = Anatomy(variant.setup, interface)
    unread, unknown = joined(anatomy.outline.unread), joined(anatomy.unknown_classes)
    lead = prose(
        "This is a draft, which MARS made from the model's declarations and docstrings. The parts that only its author "
        f"can write are marked. Its scales and values are those of {variant.label}.",
        _PROTOCOL,
        f"It lacks what is in {unread}, which could not be read." * bool(unread),
        f"It lacks the rules of {unknown}, whose source is not among the model's files." * bool(unknown),
    )
    parts = [
        Chapter(title="1. Purpose and patterns", blocks=_purpose(anatomy)),
        Chapter(title="2. Entities, state variables and scales", parts=_entities(anatomy)),
        Chapter(title="3. Process overview and scheduling", blocks=_schedule(anatomy)),
        Chapter(title="4. Design concepts", parts=design_concepts(anatomy)),
        Chapter(title="5. Initialisation", blocks=_initialisation(anatomy, showing)),
        Chapter(title="6. Input data", blocks=_input_data(anatomy, variant, showing)),
        Chapter(title="7. Submodels", parts=_submodels(anatomy, variant)),
    ]
    return Chapter(title=f"ODD description of {variant.setup.model.title}", blocks=lead, parts=parts)


def _purpose(anatomy: Anatomy) -> list[Block]:
    described = anatomy.outline.descriptions
    of_file = described.get("model.py") or (next(iter(described.values())) if len(described) == 1 else "")
    return [
        *prose(*dict.fromkeys([anatomy.interface.description, of_file])),
        ForAuthor(text="Which question is the model to answer, and for whom?"),
        ForAuthor(text="Which observed patterns must it reproduce to count as realistic enough for that?"),
    ]


def _kind(entity: Entity) -> str:
    if entity.layer is None:
        return "a layer of the model's own" if entity.code else entity.declared.type if entity.declared else ""
    if entity.layer.tail_layer:
        return f"links from {entity.layer.tail_layer} to {entity.layer.head_layer}"
    on_grid = entity.declared and "GridLayer" in entity.declared.type
    return _KINDS.get(entity.layer.kind, entity.layer.kind) + " on a grid" * bool(on_grid)


def _state(anatomy: Anatomy, entity: Entity) -> list[Block]:
    """The interface has the true units and defaults of published fields, and the sources have the other fields."""
    rows = {
        each.name: [each.name, each.type, each.settings.get("unit", ""), each.value, each.description]
        for each in anatomy.state_of(entity)
    }
    for each in entity.layer.fields if entity.layer else ():
        kind = f"one of {', '.join(each.choices)}" if each.choices else each.type
        default = "" if each.default is None else quantity(each.default)
        said = each.description or rows.get(each.name, [""])[-1]
        rows[each.name] = [each.name, kind, each.unit, default, said]
    for name in entity.layer.stored_bytes if entity.layer else ():  # it has inherited fields too
        is_item_of_an_array = re.sub(r"_\d+$", "", name) in rows
        if name not in ("id", "x", "y") and not is_item_of_an_array:
            rows[name] = [name, "", "", "", ""]
    return table(["Variable", "Type", "Unit", "Default", "Description"], list(rows.values()))


def _entities(anatomy: Anatomy) -> list[Chapter]:
    layers, coupling = anatomy.layers, anatomy.interface.coupling
    rows = [[e.name, _kind(e), e.layer.unit if e.layer else "", " ".join(e.description.split())] for e in layers]
    overview = table(["Layer", "Kind", "Unit", "Description"], rows)
    if any(each.has_agents for each in layers):
        overview += prose("Every agent has an id and a position, x and y.")
    if coupling:
        described = anatomy.outline.descriptions
        kernels = [[k.name, k.file, k.language, " ".join(described.get(k.file, "").split())] for k in coupling.kernels]
        overview += table(["Kernel", "File", "Language", "Description"], kernels)
    if anatomy.interface.kind == "automaton":
        overview += prose("The entities are the cells of a grid. The automaton under Submodels declares their state.")
    overview.append(ForAuthor(text="Why these entities and scales, and what is left out?"))
    states = [
        Chapter(title=f"State of {each.title}", blocks=blocks)
        for each in (*layers, anatomy.model)
        if (blocks := _state(anatomy, each))
    ]
    edges = {"Edges": "Opposite edges are joined, as on a torus" * anatomy.is_torus}
    scales = Chapter(title="Scales", blocks=facts(scales_of(anatomy.setup.scenario) | edges))
    return [Chapter(title="Entities", blocks=overview), *states, scales]


def _acts(anatomy: Anatomy, phase: str) -> list[str]:
    """Who runs the method `phase`, in order, each as a sentence and the method's docstring."""
    found = []
    for entity in anatomy.with_code:
        if not (entity.code and (method := entity.code.methods.get(phase))):
            continue
        who = f"The agents of {entity.name} run" if entity.has_agents else f"The layer {entity.name} runs"
        how = [_ORDERS[order]] if (order := anatomy.setup.orders.get(entity.name)) else []
        if entity.layer and entity.layer.group and order != "simultaneous":
            how.append(f"mixed with the other layers of the group {entity.layer.group}")
        if phase != "setup" and (every := entity.setting("every")) not in ("", "1"):
            how.append(f"once in {every} ticks")
        sentence = ", ".join([f"{who if entity.name else 'The model runs'} {phase}", *how])
        found.append(" ".join([f"{sentence}.", *method.description.split()]))
    return found


def _schedule(anatomy: Anatomy) -> list[Block]:
    interface, setup, blocks = anatomy.interface, anatomy.setup, []
    if acts := [act for phase in anatomy.phases or () for act in _acts(anatomy, phase)]:
        blocks += [*prose("In each tick, in this order:"), Listing(items=acts, numbered=True)]
    elif interface.coupling:
        blocks += prose("Each kernel advances in its own steps, and waits for what these conduits bring it:")
        blocks.append(Listing(items=list(map(str, interface.coupling.conduits))))
    elif interface.kind == "automaton":
        blocks += prose("Each cell follows the rules of the automaton, which is given under Submodels.")
    elif not interface.has_events and not setup.mapping.behaviour.scripts:
        blocks.append(ForAuthor(text="The declarations do not show the phases. What happens in a tick, in order?"))
    if interface.has_events:
        blocks += prose("The model schedules events. Those that are due in a tick run after its phases.")
    if scripts := joined([each.name for each in setup.mapping.behaviour.scripts]):
        blocks += prose(f"Behaviour scripts steer the run too: {scripts}.")
    if anatomy.model.code and (stop := anatomy.model.code.methods.get("finished")):
        blocks += prose(f"The run ends early once the model's method finished says so. {stop.description}")
    return [*blocks, ForAuthor(text="Why do the processes run in this order?")]


def _initialisation(anatomy: Anatomy, showing: Showing) -> list[Block]:
    blocks = layer_table(anatomy.setup, showing)
    if acts := _acts(anatomy, "setup"):
        blocks += [*prose("Before the first tick:"), Listing(items=acts)]
    return [*blocks, ForAuthor(text="Why this start? Does it stand for one place and time, or for any?")]


def _input_data(anatomy: Anatomy, variant: Variant, showing: Showing) -> list[Block]:
    if not anatomy.setup.datasets:
        return prose("These runs read no datasets.")
    series = [each.name for each in anatomy.interface.layers if each.kind == "series"]
    driving = joined([name for name in series if name in anatomy.setup.mapping.layers])
    return [
        *prose(f"These layers change over time as their data says: {driving}." * bool(driving)),
        *dataset_blocks([variant], showing),
        ForAuthor(text="How was the data collected and prepared, and how well does it fit the purpose?"),
    ]


def _submodels(anatomy: Anatomy, variant: Variant) -> list[Chapter]:
    question = (
        "For each process: what are its equations, where do they and the values come from, and how was it tested?"
    )
    parts = [Chapter(title="Parameters", blocks=[*parameter_blocks([variant]), ForAuthor(text=question)])]
    constants = [[each.name, each.value, each.description] for each in anatomy.outline.constants]
    if constants:
        parts.append(Chapter(title="Constants", blocks=table(["Constant", "Value", "Description"], constants)))
    for entity in anatomy.with_code:
        methods = [e for e in entity.code.methods.values() if "indicator" not in e.decorators] if entity.code else []
        rows = [[each.name, " ".join(each.description.split()), each.place] for each in methods]
        blocks = table(["Method", "Description", "Where"], rows)
        if bare := joined([each.name for each in methods if not each.description]):
            blocks.append(ForAuthor(text=f"Describe what has no docstring: {bare}."))
        parts += [Chapter(title=f"Processes of {entity.title}", blocks=blocks)] if blocks else []
    texts = {
        path: text
        for path, text in anatomy.setup.model.sources.items()
        if kind_of_file(PurePosixPath(path)) not in (None, PYTHON)
    }
    texts |= {each.name: each.text or "" for each in anatomy.setup.mapping.behaviour.scripts}
    return parts + [Chapter(title=path, blocks=[Verbatim(text=text)]) for path, text in texts.items()]
