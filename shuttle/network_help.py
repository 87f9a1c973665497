"""Helps with the network layers of a `mapping` that is being written: draws them, and picks what mends them.

`interface` is what the model publishes, and `compilation` holds the datasets.
"""

from __future__ import annotations

from deimos.compilation import Compilation
from deimos.findings import Report
from deimos.networks.drawing import NetworkPreview, preview_network
from deimos.networks.remedies import Trial
from shuttle.interface import ModelInterface, PublishedLayer
from shuttle.network_findings import outcome, trials_of
from shuttle.network_rows import Network, network_of
from shuttle.problems import Problems
from shuttle.rows import LayerTask
from shuttle.simconfig import Mapping
from shuttle.suggestions import Suggestion

_MILD_SNAP = 0.5  # metres. A wider gap may well be a wall


class NetworkPreviews(Report):
    """The networks that a mapping gives, before any piece is left out. A layer that has an error is not among them."""

    layers: dict[str, NetworkPreview] = {}


def network_layers(interface: ModelInterface, mapping: Mapping) -> list[PublishedLayer]:
    """The network layers for which the mapping names a dataset."""
    mapped = {name for name, given in mapping.layers.items() if given.source}
    return [layer for layer in interface.layers if layer.kind == "network" and layer.name in mapped]


def _network(layer: PublishedLayer, mapping: Mapping, compilation: Compilation) -> tuple[LayerTask, Network] | None:
    task = LayerTask(layer, mapping.layers[layer.name], compilation, mapping.seed, Problems(), mapping.portable)
    with task.problems.at(task.key()):
        if (table := task.rows()) is not None and table.places.num_rows and (network := network_of(task, table)):
            return None if task.problems.errors else (task, network)
    return None


def preview_networks(interface: ModelInterface, mapping: Mapping, compilation: Compilation) -> NetworkPreviews:
    """The pieces and dead ends of each network layer."""
    made = filter(None, (_network(layer, mapping, compilation) for layer in network_layers(interface, mapping)))
    return NetworkPreviews(layers={task.layer.name: preview_network(n.pieces, n.edges.lines) for task, n in made})


def _best_join(task: LayerTask, network: Network) -> Trial | None:
    """Crossing lines may be a bridge over a road, so they are joined only if most is out of reach otherwise."""
    if (work := network.linework) is None:
        return None
    trials, best = trials_of(task, network), None
    if trials is None:
        return work.tried("vertices", task.given.snap or 0.0)
    for trial in trials:
        facts = best.facts if best else network.pieces.facts
        if trial.join == "crossings":
            is_better = facts.largest < 0.7 * facts.nodes and trial.facts.largest > 0.9 * trial.facts.nodes
        elif trial.snap != (task.given.snap or 0.0):
            is_better = task.given.snap is None and trial.snap <= _MILD_SNAP * work.metre
        else:
            is_better = True
        best = trial if is_better else best
    return best


def mend_networks(interface: ModelInterface, mapping: Mapping, compilation: Compilation) -> list[Suggestion]:
    """Fill in the join, snap and pieces that the mapping leaves open, where they mend a network, and list them.

    The largest piece is chosen only if it holds most of the nodes.
    """
    found = []
    for task, network in filter(None, (_network(n, mapping, compilation) for n in network_layers(interface, mapping))):
        given, facts = task.given, network.pieces.facts
        if given.join is None and (best := _best_join(task, network)):
            reason = f"It gives {outcome(best.facts)}, in place of {outcome(facts)}"
            given.join, facts = best.join, best.facts
            found.append(Suggestion(key=task.key("join"), value=best.join, reason=reason))
            if best.snap != (given.snap or 0.0):
                given.snap = best.snap
                found.append(Suggestion(key=task.key("snap"), value=f"{best.snap:g}", reason="It closes small gaps"))
        if given.pieces is None and facts.nodes / 2 < facts.largest < facts.nodes:
            given.pieces = "largest"
            reason = f"Every trip then has a route, and {facts.largest:,} of {facts.nodes:,} nodes are kept"
            found.append(Suggestion(key=task.key("pieces"), value="largest", reason=reason))
    return found
