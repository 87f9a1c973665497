"""The eleven design concepts of an ODD description. Declarations show something of five; the rest is the author's."""

from __future__ import annotations

from collections.abc import Iterator

from services.reports.blocks import Block, Chapter, ForAuthor, Listing, prose, table
from services.reports.entities import Anatomy, Entity
from services.reports.outline import Method
from services.reports.wording import joined

_QUESTIONS = {
    "Basic principles": "Which theories, hypotheses or earlier models does the design rest on?",
    "Emergence": "Which results emerge from the agents' behaviour, and which do the rules impose?",
    "Adaptation": "Which decisions do agents make in response to their state or their surroundings?",
    "Objectives": "By which measure, if any, do agents rank their options?",
    "Learning": "Do agents change how they decide as they gain experience? How?",
    "Prediction": "Do agents estimate future conditions or consequences? How?",
    "Sensing": "What are agents assumed to know, and how exactly?",
    "Interaction": "Which interactions are direct, and which go through a shared resource?",
    "Stochasticity": "What does each use of chance stand for?",
    "Collectives": "Do agents form groups that affect them? Are those imposed, or do they emerge?",
    "Observation": "Which results are analysed, and how?",
}
_DRAWS_OF_THE_MODEL = {
    *("uniform", "integer", "normal", "lognormal", "exponential", "triangular", "weibull", "gamma", "beta"),
    *("binomial", "poisson", "chance", "choice", "shuffle", "weighted", "generator"),
}
_DRAWS_OF_QUERIES = {"random": "random", "sample": "sample", "best": "best, to break ties"}


def design_concepts(anatomy: Anatomy) -> list[Chapter]:
    """A chapter for each concept: what `anatomy` shows of it, and the question that is left for the author."""
    known = {
        "Sensing": _sensing(anatomy),
        "Interaction": _interaction(anatomy),
        "Stochasticity": _stochasticity(anatomy),
        "Collectives": _collectives(anatomy),
        "Observation": _observation(anatomy),
    }
    return [Chapter(title=name, blocks=[*known.get(name, []), ForAuthor(text=q)]) for name, q in _QUESTIONS.items()]


def _methods(anatomy: Anatomy) -> Iterator[tuple[Entity, Method]]:
    return ((entity, method) for entity in anatomy.with_code if entity.code for method in entity.code.methods.values())


def _listed(items: list[str]) -> list[Block]:
    return [Listing(items=items)] if items else []


def _sensing(anatomy: Anatomy) -> list[Block]:
    items = []
    for entity in (each for each in anatomy.layers if each.has_agents):
        used = {name for owner, method in _methods(anatomy) if owner is entity for name in method.uses}
        if layers := [each.name for each in anatomy.layers if each.name in used]:
            items.append(f"The methods of {entity.name} use the layer{'s' * (len(layers) > 1)} {joined(layers)}.")
        if reach := entity.setting("reach"):
            reach = next((each.value for each in anatomy.outline.constants if each.name == reach), reach)
            unit = "cells" if entity.declared and "GridLayer" in entity.declared.type else "the scenario's units"
            within = "at any distance" if reach.endswith("inf") else f"within a reach of {reach}, in {unit}"
            items.append(f"The agents of {entity.name} can be sensed {within}.")
    return _listed(items)


def _interaction(anatomy: Anatomy) -> list[Block]:
    rows = [
        [entity.title, method.name, " ".join(method.description.split())]
        for entity, method in _methods(anatomy)
        if "remote" in method.decorators
    ]
    lead = prose("Other agents, or a layer that shares out a resource, act on an agent through these methods:")
    links = [
        f"The links of {each.name} join {each.tail_layer} to {each.head_layer}{', one way' * each.directed}."
        for each in anatomy.interface.layers
        if each.tail_layer
    ]
    return [*(lead if rows else []), *table(["Layer", "Method", "Description"], rows), *_listed(links)]


def _draws(method: Method, is_of_model: bool) -> list[str]:
    found = []
    for call in method.calls:
        owner, _, name = call.rpartition(".")
        is_models = owner == "self" if is_of_model else name in method.uses
        if is_models and name in _DRAWS_OF_THE_MODEL:
            found.append(name)
        elif name in _DRAWS_OF_QUERIES and (is_models or owner != "self"):
            found.append(_DRAWS_OF_QUERIES[name])
    return list(dict.fromkeys(found))


def _stochasticity(anatomy: Anatomy) -> list[Block]:
    rows = [
        [entity.title, method.name, "; ".join(draws)]
        for entity, method in _methods(anatomy)
        if (draws := _draws(method, entity is anatomy.model))
    ]
    layers = anatomy.setup.mapping.layers
    chances = {
        "These agents are placed at random": [name for name, e in layers.items() if e.count or e.spread or e.scatter],
        "These links are generated": [name for name, each in layers.items() if each.generator],
        "These agents act in a random order": [n for n, e in anatomy.setup.orders.items() if e in ("random", "local")],
    }
    return [
        *prose("MARS's random numbers all follow from the run's seed." + " These methods draw some:" * bool(rows)),
        *table(["Of", "Method", "Draws with"], rows),
        *_listed([f"{what}: {joined(names)}." for what, names in chances.items() if names]),
    ]


def _collectives(anatomy: Anatomy) -> list[Block]:
    households = [name for name, each in anatomy.setup.mapping.layers.items() if each.generator == "households"]
    return _listed([f"The links of {name} join the members of each household." for name in households])


def _observation(anatomy: Anatomy) -> list[Block]:
    rows = {name: [name, "", "", ""] for name in anatomy.interface.indicators}
    for method in anatomy.model.code.methods.values() if anatomy.model.code else ():
        if (settings := method.decorators.get("indicator")) is not None:
            every = settings.get("every", "1")
            taken = "Each tick" if every == "1" else f"Once in {every} ticks"
            rows[method.name] = [method.name, settings.get("unit", ""), taken, " ".join(method.description.split())]
    return table(["Indicator", "Unit", "Taken", "Description"], list(rows.values()))
