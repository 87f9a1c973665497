"""Checks scripts and makes their state charts. It uses only a model's vocabulary, and never runs its code."""

from __future__ import annotations

import functools

from pydantic import Field

from deimos.findings import Report
from deimos.records import Record
from life_engine.behaviour.language.commands import COMMANDS, SPEED
from life_engine.behaviour.language.config import BehaviourConfig
from life_engine.behaviour.language.library import Library, read_library
from life_engine.behaviour.language.outline import Outline
from life_engine.behaviour.language.syntax import excerpt
from life_engine.behaviour.language.vocabulary import Verb, Vocabulary, camel_case
from services.errors import Conflict
from services.platform import Caller
from services.projects import access
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.tables.runs import SimulationRun
from services.views import Id


class ScriptsForm(Record):
    """Behaviour scripts and their settings, to be checked against a model."""

    model_id: Id
    behaviour: BehaviourConfig = BehaviourConfig()


class ScriptProblem(Report):
    """An error in a script or a setting. The place in the text is given only for a script."""

    key: str = Field(description="The setting, as in `behaviour.assign.cars`")
    message: str
    script: str | None = None
    line: int | None = None
    column: int | None = None
    length: int | None = None


class ChartState(Report):
    """A state of a scenario, with its line in the script."""

    name: str
    line: int


class ChartTransition(Report):
    """A rule that leads from `state` to `to` when its guard holds. A rule that stays in its state has both the same."""

    state: str
    to: str
    guard: str
    commands: list[str]
    line: int


class Chart(Report):
    """A scenario or meta-scenario, which starts in its first state."""

    name: str
    meta: bool
    script: str
    layers: list[str] = Field(description="Whose agents can follow it")
    states: list[ChartState]
    transitions: list[ChartTransition]


class Phrase(Report):
    """A cue, action, command or value that a script can use."""

    group: str
    name: str
    keywords: dict[str, str] = Field(description="What each takes")
    help: str


class ScriptsReview(Report):
    """The outcome of checking scripts: their problems, their state charts, and all that they could use."""

    ok: bool
    problems: list[ScriptProblem]
    charts: list[Chart]
    phrases: list[Phrase]


def check(caller: Caller, project_id: str, form: ScriptsForm) -> ScriptsReview:
    """Check the scripts in `form` against a model of the project `project_id`, which `caller` must be allowed to see.

    Errors in the scripts are returned, not raised. Raises Conflict if the model has not passed its own check.
    """
    access.require(caller, project_id, Right.VIEW)
    vocabulary = _vocabulary(access.referenced(caller, ModelVersion, form.model_id, project_id))
    library = read_library(form.behaviour, vocabulary)
    problems = [
        ScriptProblem(key="behaviour.scripts", message=each.problem, **vars(each.location))
        for each in library.script_errors
    ]
    problems += [ScriptProblem(key=key, message=message) for key, message in library.setting_errors]
    return ScriptsReview(ok=not problems, problems=problems, charts=charts(library), phrases=_phrases(vocabulary))


def _vocabulary(version: ModelVersion) -> Vocabulary:
    if version.interface is None:
        raise Conflict(f'The model "{version.name}" has not passed its check, so its cues and actions are not known.')
    return Vocabulary.model_validate(version.interface.get("vocabulary", {}))


def library_of(caller: Caller, run: SimulationRun) -> Library:
    """The parsed scripts of `run`, whose model is read in the session of `caller`. Cached: do not change them."""
    config = BehaviourConfig.model_validate(run.recipe["mapping"].get("behaviour", {}))
    return _library(config.model_dump_json(), _vocabulary(caller.session.get_one(ModelVersion, run.model_id)))


@functools.lru_cache(maxsize=32)
def _library(config: str, vocabulary: Vocabulary) -> Library:
    return read_library(BehaviourConfig.model_validate_json(config), vocabulary)


def charts(library: Library) -> list[Chart]:
    """A state chart for each scenario and meta-scenario in `library`."""
    return [_chart(outline, library) for outline in library.outlines]


def _chart(outline: Outline, library: Library) -> Chart:
    transitions = [
        ChartTransition(
            state=scene.name,
            to=scene.name if rule.target is None else outline.scenes[rule.target].name,
            guard=excerpt(rule.guard),
            commands=list(map(excerpt, rule.commands)),
            line=rule.location.line,
        )
        for scene in outline.scenes
        for rule in scene.rules
    ]
    states = [ChartState(name=scene.name, line=scene.location.line) for scene in outline.scenes]
    about = {"name": outline.name, "meta": outline.meta, "script": outline.location.script}
    return Chart(layers=list(library.host_layers(outline.name)), states=states, transitions=transitions, **about)


def _phrases(vocabulary: Vocabulary) -> list[Phrase]:
    def phrase(group: str, sign: str, verb: Verb) -> Phrase:
        keywords = {f":{camel_case(each.name)}": str(each.type) for each in verb.keywords}
        keywords |= {f":{camel_case(verb.gives.name)}": f"gives {verb.gives.type}"} if verb.gives else {}
        return Phrase(group=group, name=sign + camel_case(verb.name), keywords=keywords, help=verb.description)

    phrases = [
        phrase(f"Scenarios of {layer.name}", "?" if verb.kind == "cue" else "!", verb)
        for layer in vocabulary.layers
        for verb in layer.verbs
    ]
    for name, command in COMMANDS.items():
        keywords = {f":{each}": "" for each in command.needs.split()}
        keywords |= {f":{each}": "optional" for each in command.takes.split()}
        phrases.append(Phrase(group="Meta-scenarios", name=name, keywords=keywords, help=f"{command.help}."))
    phrases += [phrase("The environment", "'", verb) for verb in vocabulary.verbs]
    values = {SPEED: "A multiple of real time, or the name of one."}
    for each in vocabulary.values:
        values[each.name] = f"Holds {each.type}{'' if each.source == 'number' else ', and cannot be set'}."
    return phrases + [
        Phrase(group="The environment", name=f"'{name}", keywords={}, help=text) for name, text in values.items()
    ]
