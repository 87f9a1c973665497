"""All scripts of a SimConfig, read and checked together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from life_engine.base.errors import UserError, did_you_mean
from life_engine.behaviour.language.commands import check_commands
from life_engine.behaviour.language.config import BehaviourConfig
from life_engine.behaviour.language.metascenarios import MetaChecker, Surroundings
from life_engine.behaviour.language.outline import Outline, outline_of
from life_engine.behaviour.language.scenarios import ScenarioChecker
from life_engine.behaviour.language.syntax import ScriptError, noting, read
from life_engine.behaviour.language.tree import Behaviour, Call
from life_engine.behaviour.language.vocabulary import ValueType, Vocabulary, named, spelt

MAX_CHARACTERS = 200_000
MAX_STATES = 500
_SENT = {"bool": ((bool,), "true or false"), "float": ((int, float), "a number"), "text": ((str,), "a text")}


@dataclass
class Library:
    config: BehaviourConfig
    outlines: list[Outline] = field(default_factory=list)
    behaviours: dict[str, list[Behaviour]] = field(default_factory=dict)  # by the layer that can follow them
    assigned: dict[str, str] = field(default_factory=dict)  # by layer, the scenario in which its agents start
    metas: list[Behaviour] = field(default_factory=list)  # those that run, in order
    sent: dict[str, ValueType] = field(default_factory=dict)  # the values that they expect from outside
    mistakes: list[ScriptError] = field(default_factory=list)
    wrong_settings: list[tuple[str, str]] = field(default_factory=list)  # with their keys

    def hosts(self, scenario: str) -> tuple[str, ...]:
        return tuple(layer for layer, behaviours in self.behaviours.items() if named(scenario, behaviours))

    def calls(self, *commands: str) -> Iterator[Call]:
        return (call for meta in self.metas for call in meta.calls() if call.command in commands)

    def expected(self, name: str, value: object) -> str:
        """The scripts' name for a value that is sent. Raises unless they read one of that name and type."""
        if (known := spelt(name, self.sent)) is None:
            advice = did_you_mean(name, self.sent) or " They read none."
            raise UserError(f'The meta-scenarios read no value "{name}".{advice}')
        kinds, wanted = _SENT[self.sent[known].kind]
        if type(value) not in kinds:
            raise UserError(f'"{known}" must be {wanted}.')
        return known

    def sound(self) -> Library:
        """Raises with all that is wrong, a line each."""
        lines = [each.message for each in self.mistakes] + [f"{key}: {text}" for key, text in self.wrong_settings]
        if lines:
            raise UserError("\n".join(lines))
        return self


def read_library(config: BehaviourConfig, vocabulary: Vocabulary | None) -> Library:
    """Without a vocabulary, only what needs no model is checked."""
    library = Library(config)
    try:
        config.multiple(config.speed)
    except UserError as error:
        library.wrong_settings.append(("behaviour.speed", error.message))
    if not _read_outlines(library):  # what an unreadable script defines would be missed everywhere else
        vocabulary = None
    metas = [each for each in library.outlines if each.meta]
    if vocabulary is None:
        for outline in metas:
            check_commands(outline, library.mistakes)
    else:
        scenarios = [each for each in library.outlines if not each.meta]
        for outline in scenarios:
            _place(library, outline, vocabulary)
        _assign(library, scenarios, vocabulary)
        around = Surroundings(
            config, vocabulary, scenarios, {each.name: library.hosts(each.name) for each in scenarios}
        )
        _check_metas(library, metas, around)
    order = [script.name for script in config.scripts]
    library.mistakes.sort(key=lambda each: (order.index(each.spot.script), each.spot.line, each.spot.column))
    return library


def _read_outlines(library: Library) -> bool:
    scripts, key = library.config.scripts, "behaviour.scripts"
    if sum(len(script.text or "") for script in scripts) > MAX_CHARACTERS:
        library.wrong_settings.append((key, f"all scripts together hold at most {MAX_CHARACTERS:,} characters."))
        return False
    unreadable: list[ScriptError] = []
    for number, script in enumerate(scripts):
        if script.text is None:
            library.wrong_settings.append((key, f'"{script.name}" has no text. Add its file in the script editor.'))
        elif any(script.name == other.name for other in scripts[:number]):
            library.wrong_settings.append((key, f'two scripts are named "{script.name}". Rename one.'))
        else:
            with noting(unreadable):
                for node in read(script.name, script.text):
                    outline = outline_of(node, library.mistakes)
                    if other := named(outline.name, library.outlines):
                        raise ScriptError(outline.spot, f'"{other.name}" is already defined in {other.spot}.')
                    if sum(len(each.scenes) for each in (*library.outlines, outline)) > MAX_STATES:
                        raise ScriptError(outline.spot, f"All scripts together have at most {MAX_STATES} states.")
                    library.outlines.append(outline)
    library.mistakes += unreadable
    return not unreadable and all(found != key for found, _ in library.wrong_settings)


def _place(library: Library, outline: Outline, vocabulary: Vocabulary) -> None:
    """A scenario is for each layer that has its cues and actions. If none has, the nearest one says what is wrong."""
    failures = []
    for layer in [each for each in vocabulary.layers if each.verbs] or vocabulary.layers:
        behaviour = (checker := ScenarioChecker(outline, layer)).check()
        if checker.problems:
            failures.append(checker.problems)
        else:
            library.behaviours.setdefault(layer.name, []).append(behaviour)
    if not library.hosts(outline.name):
        failures.sort(key=len)
        library.mistakes += failures[0] if failures else [ScriptError(outline.spot, "The model has no agents.")]


def _assign(library: Library, scenarios: list[Outline], vocabulary: Vocabulary) -> None:
    layers = [each.name for each in vocabulary.layers]
    for layer, name in library.config.assign.items():
        problem = ""
        if layer not in layers:
            problem = f"the model has no such layer of agents.{did_you_mean(layer, layers)}"
        elif (outline := named(name, scenarios)) is None:
            problem = f'there is no scenario "{name}".{did_you_mean(name, [each.name for each in scenarios])}'
        elif (hosts := library.hosts(outline.name)) and layer not in hosts:
            problem = f'"{outline.name}" uses the cues and actions of {" and ".join(hosts)}.'
        else:
            library.assigned[layer] = outline.name
        library.wrong_settings += [(f"behaviour.assign.{layer}", problem)] * bool(problem)


def _check_metas(library: Library, outlines: list[Outline], around: Surroundings) -> None:
    around.name_agents(outlines)
    checked = []
    for outline in outlines:
        checked.append((checker := MetaChecker(outline, around)).check())
        library.mistakes += checker.problems
    names = [each.name for each in outlines]
    for name in names if library.config.meta is None else library.config.meta:
        if (meta := named(name, checked)) is None:
            library.wrong_settings.append(("behaviour.meta", f'no script defines "{name}".{did_you_mean(name, names)}'))
        elif meta in library.metas:
            library.wrong_settings.append(("behaviour.meta", f'"{name}" is listed twice.'))
        else:
            library.metas.append(meta)
    asked = {call.subject for call in library.calls("?observeMetaEnvironment", "!getMetaEnvironment")}
    library.sent = {name: type for name, type in around.sent.items() if name in asked}
