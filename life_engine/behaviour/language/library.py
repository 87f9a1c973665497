"""All scripts of a SimConfig, read and checked together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from life_engine.base.errors import UserError, did_you_mean
from life_engine.behaviour.language.commands import check_commands
from life_engine.behaviour.language.config import BehaviourConfig
from life_engine.behaviour.language.metascenarios import MetaChecker, MetaContext
from life_engine.behaviour.language.outline import Outline, outline_of
from life_engine.behaviour.language.scenarios import ScenarioChecker
from life_engine.behaviour.language.syntax import ScriptError, collect_errors, read
from life_engine.behaviour.language.tree import Behaviour, Call
from life_engine.behaviour.language.vocabulary import ValueType, Vocabulary, find_named, find_spelling

MAX_CHARACTERS = 200_000
MAX_STATES = 500
_SENT = {"bool": ((bool,), "true or false"), "float": ((int, float), "a number"), "text": ((str,), "a text")}


@dataclass
class Library:
    """The checked scripts of a SimConfig, and the errors that were found in them.

    Attributes:
        config: The settings that they were read from.
        outlines: Every scenario and meta-scenario that could be read.
        behaviours: By layer, the scenarios that its agents can follow.
        assigned: By layer, the scenario in which its agents start.
        metas: The meta-scenarios that run, in order.
        sent: The types of the values that those read from outside, by name.
        script_errors: The errors in the scripts' text, in order of position.
        setting_errors: The errors in the settings, as (key, message).
    """

    config: BehaviourConfig
    outlines: list[Outline] = field(default_factory=list)
    behaviours: dict[str, list[Behaviour]] = field(default_factory=dict)
    assigned: dict[str, str] = field(default_factory=dict)
    metas: list[Behaviour] = field(default_factory=list)
    sent: dict[str, ValueType] = field(default_factory=dict)
    script_errors: list[ScriptError] = field(default_factory=list)
    setting_errors: list[tuple[str, str]] = field(default_factory=list)

    def host_layers(self, scenario: str) -> tuple[str, ...]:
        """The layers whose agents can follow `scenario`."""
        return tuple(layer for layer, behaviours in self.behaviours.items() if find_named(scenario, behaviours))

    def calls(self, *commands: str) -> Iterator[Call]:
        """Each use of one of these `commands` in the meta-scenarios that run."""
        return (call for meta in self.metas for call in meta.calls() if call.command in commands)

    def check_sent_value(self, name: str, value: object) -> str:
        """Check a `value` that is sent from outside, and return the scripts' spelling of its `name`.

        Raises UserError unless the meta-scenarios read a value of that name and type.
        """
        if (known := find_spelling(name, self.sent)) is None:
            advice = did_you_mean(name, self.sent) or " They read none."
            raise UserError(f'The meta-scenarios read no value "{name}".{advice}')
        kinds, wanted = _SENT[self.sent[known].kind]
        if type(value) not in kinds:
            raise UserError(f'"{known}" must be {wanted}.')
        return known

    def require_valid(self) -> Library:
        """Return the library if it has no errors. Otherwise raise a UserError that lists them all, one a line."""
        lines = [each.message for each in self.script_errors] + [f"{key}: {text}" for key, text in self.setting_errors]
        if lines:
            raise UserError("\n".join(lines))
        return self


def read_library(config: BehaviourConfig, vocabulary: Vocabulary | None) -> Library:
    """Read the scripts of `config`, and check them against `vocabulary`. Errors are collected, not raised.

    If `vocabulary` is None, only what needs no model is checked.
    """
    library = Library(config)
    try:
        config.multiple(config.speed)
    except UserError as error:
        library.setting_errors.append(("behaviour.speed", error.message))
    if not _read_outlines(library):  # each use of what an unreadable script defines would be a false error
        vocabulary = None
    metas = [each for each in library.outlines if each.meta]
    if vocabulary is None:
        for outline in metas:
            check_commands(outline, library.script_errors)
    else:
        scenarios = [each for each in library.outlines if not each.meta]
        for outline in scenarios:
            _place(library, outline, vocabulary)
        _assign(library, scenarios, vocabulary)
        context = MetaContext(
            config, vocabulary, scenarios, {each.name: library.host_layers(each.name) for each in scenarios}
        )
        _check_metas(library, metas, context)
    order = [script.name for script in config.scripts]
    library.script_errors.sort(
        key=lambda each: (order.index(each.location.script), each.location.line, each.location.column)
    )
    return library


def _read_outlines(library: Library) -> bool:
    scripts, key = library.config.scripts, "behaviour.scripts"
    if sum(len(script.text or "") for script in scripts) > MAX_CHARACTERS:
        library.setting_errors.append((key, f"all scripts together hold at most {MAX_CHARACTERS:,} characters."))
        return False
    unreadable: list[ScriptError] = []
    for number, script in enumerate(scripts):
        if script.text is None:
            library.setting_errors.append((key, f'"{script.name}" has no text. Add its file in the script editor.'))
        elif any(script.name == other.name for other in scripts[:number]):
            library.setting_errors.append((key, f'two scripts are named "{script.name}". Rename one.'))
        else:
            with collect_errors(unreadable):
                for node in read(script.name, script.text):
                    outline = outline_of(node, library.script_errors)
                    if other := find_named(outline.name, library.outlines):
                        raise ScriptError(outline.location, f'"{other.name}" is already defined in {other.location}.')
                    if sum(len(each.scenes) for each in (*library.outlines, outline)) > MAX_STATES:
                        raise ScriptError(outline.location, f"All scripts together have at most {MAX_STATES} states.")
                    library.outlines.append(outline)
    library.script_errors += unreadable
    return not unreadable and all(found != key for found, _ in library.setting_errors)


def _place(library: Library, outline: Outline, vocabulary: Vocabulary) -> None:
    """Add a scenario to each layer that has its cues and actions. If none has, report the closest layer's errors."""
    failures = []
    for layer in [each for each in vocabulary.layers if each.verbs] or vocabulary.layers:
        behaviour = (checker := ScenarioChecker(outline, layer)).check()
        if checker.problems:
            failures.append(checker.problems)
        else:
            library.behaviours.setdefault(layer.name, []).append(behaviour)
    if not library.host_layers(outline.name):
        failures.sort(key=len)
        library.script_errors += (
            failures[0] if failures else [ScriptError(outline.location, "The model has no agents.")]
        )


def _assign(library: Library, scenarios: list[Outline], vocabulary: Vocabulary) -> None:
    layers = [each.name for each in vocabulary.layers]
    for layer, name in library.config.assign.items():
        problem = ""
        if layer not in layers:
            problem = f"the model has no such layer of agents.{did_you_mean(layer, layers)}"
        elif (outline := find_named(name, scenarios)) is None:
            problem = f'there is no scenario "{name}".{did_you_mean(name, [each.name for each in scenarios])}'
        elif (host_layers := library.host_layers(outline.name)) and layer not in host_layers:
            problem = f'"{outline.name}" uses the cues and actions of {" and ".join(host_layers)}.'
        else:
            library.assigned[layer] = outline.name
        library.setting_errors += [(f"behaviour.assign.{layer}", problem)] * bool(problem)


def _check_metas(library: Library, outlines: list[Outline], context: MetaContext) -> None:
    context.name_agents(outlines)
    checked = []
    for outline in outlines:
        checked.append((checker := MetaChecker(outline, context)).check())
        library.script_errors += checker.problems
    names = [each.name for each in outlines]
    for name in names if library.config.meta is None else library.config.meta:
        if (meta := find_named(name, checked)) is None:
            library.setting_errors.append(("behaviour.meta", f'no script defines "{name}".{did_you_mean(name, names)}'))
        elif meta in library.metas:
            library.setting_errors.append(("behaviour.meta", f'"{name}" is listed twice.'))
        else:
            library.metas.append(meta)
    asked = {call.subject for call in library.calls("?observeMetaEnvironment", "!getMetaEnvironment")}
    library.sent = {name: type for name, type in context.sent.items() if name in asked}
