"""The commands of a meta-scenario: Table 1 of the paper."""

from __future__ import annotations

from typing import Literal, NamedTuple

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.arguments import Arguments
from life_engine.behaviour.language.outline import Outline
from life_engine.behaviour.language.syntax import Form, Node, ScriptError, collect_errors
from life_engine.behaviour.language.vocabulary import FLOAT, INT, find_spelling

SPEED = "sim-speed"
BUILT_IN_VALUES = {"clock": FLOAT, "hour": FLOAT, "elapsed": FLOAT, "participants": INT}  # of the meta-environment
CLOCK = ("clock", "hour", "elapsed")
OBSERVATIONS = ("?observeAction", "?observeCue", "?observeTransition", "?observeScenario")
CREATIONS = ("!createAgent", "!createCrowd", "!createAvatar")
FROM_OUTSIDE = ("?observeMetaEnvironment", "!getMetaEnvironment")


class Command(NamedTuple):
    """The keywords of one command.

    Attributes:
        needs: The required keywords, separated by spaces.
        takes: The optional keywords, separated by spaces.
        help: What it does, as the script editor shows it.
        more: Which further keywords the model decides: a verb's arguments, a new agent's fields, or none.
    """

    needs: str
    takes: str
    help: str
    more: Literal["", "arguments", "fields"] = ""


COMMANDS = {
    "?observeAction": Command("name", "agent count", "An agent is about to run an action", "arguments"),
    "?observeCue": Command("name", "agent count", "A cue held for an agent", "arguments"),
    "?observeTransition": Command("scenario", "scene from agent count", "An agent went to a state"),
    "?observeScenario": Command("name", "agent count", "An agent took a step in a scenario"),
    "!runCue": Command("name agent", "result count", "Ask agents a cue", "arguments"),
    "!runAction": Command("name agent", "", "Have agents run an action", "arguments"),
    "!releaseScenario": Command("agent", "name", "Take agents out of their scenario"),
    "!assignScenario": Command("name agent", "", "Start agents in a scenario"),
    "?observeEnvironment": Command("name", "args value above below", "A value or cue of the model holds"),
    "!getEnvironment": Command("name value", "args", "Read a value or cue of the model into a variable"),
    "!setEnvironment": Command("name", "value args", "Set a value or the speed, or run an action of the model"),
    "!createAgent": Command("", "name layer scenario", "Make an agent", "fields"),
    "!deleteAgent": Command("agent", "", "Remove agents"),
    "!createCrowd": Command("population", "name layer scenario", "Make many agents", "fields"),
    "!createAvatar": Command("", "name layer scenario population", "Make agents for participants", "fields"),
    "!startSimulation": Command("", "", "Start the clock"),
    "!stopSimulation": Command("", "", "Stop the clock. The run ends unless something can start it again"),
    "?observeMetaEnvironment": Command("name", "value above below", "The wall clock, or a value that was sent, holds"),
    "!getMetaEnvironment": Command("name value", "", "Read the wall clock, or a value that was sent, into a variable"),
}


def read_command(form: Form) -> tuple[str, dict[str, Node], Arguments]:
    """Split `form` into the command's name, its own arguments by keyword, and the arguments that the model decides.

    Raises ScriptError for an unknown command, or for a keyword that is missing or not allowed.
    """
    if (name := find_spelling(form.head, COMMANDS)) is None:
        advice = did_you_mean(form.head, [*COMMANDS, "set!", "go"])
        raise ScriptError(form.items[0].location, f'A meta-scenario has no command "{form.head}".{advice}')
    command, given = COMMANDS[name], Arguments(form)
    own = {each: node for each in command.takes.split() if (node := given.take(each)) is not None}
    own |= {each: given.need(each, command.needs.split()) for each in command.needs.split()}
    if not command.more:
        given.finish()
    return name, own, given


def check_commands(outline: Outline, problems: list[ScriptError]) -> None:
    """Check the commands in `outline` as far as is possible without a model, and append the errors to `problems`."""

    def check(node: Node) -> None:
        if isinstance(node, Form) and node.head.startswith(("?", "!")):
            with collect_errors(problems):
                read_command(node)
        elif isinstance(node, Form):
            for item in node.items:
                check(item)

    for rule in (rule for scene in outline.scenes for rule in scene.rules):
        for node in (rule.guard, *rule.commands):
            check(node)
