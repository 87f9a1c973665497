"""Makes all that a report says besides its charts: what was run, on what, and how to repeat and cite it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from services.reports import odd
from services.reports.blocks import Block, Chapter, Documentation, Verbatim, facts, prose, table
from services.reports.citing import citation_blocks
from services.reports.differences import differences
from services.reports.records import Origin, Setup, Showing, Variant
from services.reports.settings import by_variant, dataset_blocks, layer_settings, parameter_blocks
from services.reports.wording import counted, scales_of, spans

_KINDS = {"python": "Python", "automaton": "A cellular automaton", "coupled": "Coupled kernels"}


def document(title: str, variants: Sequence[Variant], origin: Origin, showing: Showing | None = None) -> Documentation:
    """The text of a report, as plain data for `as_html` and `as_markdown`.

    Args:
        title: What the citation calls it.
        variants: Each setup with its runs. The ODD description is that of the first.
        origin: Who made the runs, and how to repeat them.
        showing: What may be shown. With None, everything is.
    """
    showing, known = showing or Showing(), [each for each in variants if each.setup]
    chapters = {
        "Model": _models(known, showing),
        "Parameters": parameter_blocks(known) if known else [],
        "Scenario": _scenario(known, showing),
        "Datasets": (dataset_blocks(known, showing) or prose("These runs read no datasets.")) if known else [],
        "Seeds and hashes": _hashes(variants),
        "How to repeat it": _repeating(known, origin),
        "How to cite it": citation_blocks(title, variants, origin),
    }
    return Documentation(
        runs=Chapter(title="Runs", blocks=_overview(variants, showing)),
        chapters=[Chapter(title=name, blocks=blocks) for name, blocks in chapters.items() if blocks],
        odd=odd.draft(known[0], showing) if known else None,
    )


def _overview(variants: Sequence[Variant], showing: Showing) -> list[Block]:
    setups = [each.setup for each in variants if each.setup]
    found = iter(differences(setups, dataset_details=showing.dataset_details))
    rows = [
        [
            each.label,
            "\n".join(next(found)) if each.setup else "",
            each.setup.model.title if each.setup else "",
            spans([*each.seeds, *(run.seed for run in each.runs)]),
            each.remark,
        ]
        for each in variants
    ]
    return table(["Name", "Set apart by", "Model", "Seeds", "Note"], rows)


def _models(variants: Sequence[Variant], showing: Showing) -> list[Block]:
    blocks: list[Block] = []
    for model in {each.setup.model.digest: each.setup.model for each in variants if each.setup}.values():
        interface = model.interface
        named = {
            "Name": model.name,
            "Version": "" if model.version is None else str(model.version),
            "Description": interface.description if interface and showing.model_text else "",
            "Kind": _KINDS[interface.kind] if interface else "",
            "Hash": model.digest,
        }
        blocks += facts(named, hashes=("Hash",))
    return blocks


def _scenario(variants: Sequence[Variant], showing: Showing) -> list[Block]:
    if not (setups := [each.setup for each in variants if each.setup]):
        return []

    def said(heading: str, _: Variant, setup: Setup) -> str:
        return _circumstances(setup)[heading]

    def filled(layer: str, _: Variant, setup: Setup) -> str:
        return layer_settings(setup, layer, showing)

    layers = dict.fromkeys(name for setup in setups for name in setup.mapping.layers)
    return [
        *facts({each: by_variant(variants, partial(said, each)) for each in _circumstances(setups[0])}),
        *table(["Layer", "Set up with"], [[name, by_variant(variants, partial(filled, name))] for name in layers]),
    ]


def _circumstances(setup: Setup) -> dict[str, str]:
    behaviour, inputs = setup.mapping.behaviour, setup.inputs
    return scales_of(setup.scenario) | {
        "Scripts": ", ".join(each.name for each in behaviour.scripts),
        "Agents start in": ", ".join(f"{name} ({layer})" for layer, name in behaviour.assign.items()),
        "Meta-scenarios": "" if behaviour.meta is None else ", ".join(behaviour.meta) or "None",
        "Forked": "" if setup.fork_tick is None else f"At tick {setup.fork_tick:,}, from where these settings hold",
        "Ended by hand": "" if inputs.end_tick is None else f"At tick {inputs.end_tick:,}",
        "People took part": f"With {counted(inputs.others, 'logged input')}" * bool(inputs.others),
    }


def _hashes(variants: Sequence[Variant]) -> list[Block]:
    rows = [
        [
            variant.label * (len(variants) > 1 and variant.label != run.name),
            run.name,
            str(run.seed),
            run.state_hash or "",
            run.remark,
        ]
        for variant in variants
        for run in variant.runs
    ]
    lead = prose("A state hash stands for the whole state at the end of a run. A true repeat ends with the same one.")
    return [*lead, *table(["Of", "Run", "Seed", "State hash", "Note"], rows, hashes=("State hash",))] if rows else []


def _repeating(variants: Sequence[Variant], origin: Origin) -> list[Block]:
    blocks: list[Block] = []
    for step in origin.repeat:
        blocks += prose(step.text)
        blocks += [Verbatim(text="\n".join(step.commands), language="sh")] if step.commands else []
    if variants and all(each.setup and each.setup.mapping.portable for each in variants):
        blocks += prose(
            "The runs are portable: the same version of MARS gives the same hashes on any machine, unless the model's "
            "own code computes with a library such as NumPy."
        )
    elif variants:
        blocks += prose("The same hashes need the same version of MARS, kind of processor and C library.")
    return blocks + facts({"MARS": origin.mars_version, **origin.machine})
