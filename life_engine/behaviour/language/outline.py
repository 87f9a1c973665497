"""The shape of a scenario or meta-scenario: its variables, states and transitions. It needs no model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.syntax import Atom, Form, Location, Node, ScriptError, collect_errors, excerpt
from life_engine.behaviour.language.vocabulary import find_spelling, normalised

MAX_VARIABLES = 32
_DEFINERS = ("defscenario", "defmetascenario")
_NAME = re.compile(r"[^\W\d_][\w-]{0,63}")


@dataclass(frozen=True)
class Rule:
    """A clause as it is written: a guard, commands, and perhaps the state that it goes to."""

    location: Location
    guard: Node
    commands: tuple[Form, ...]
    target: int | None


@dataclass(frozen=True)
class Scene:
    """A state as it is written, with its clauses. "Scene" is the word of Q, as in the keyword `:scene`."""

    name: str
    location: Location
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Outline:
    """A scenario, or with `meta` a meta-scenario, whose guards and commands are not checked yet."""

    name: str
    meta: bool
    location: Location
    variables: dict[str, Atom]  # with their first values
    scenes: tuple[Scene, ...]  # the first is where it starts

    @property
    def states(self) -> list[str]:
        """The names of its states, in order."""
        return [scene.name for scene in self.scenes]


def outline_of(node: Node, problems: list[ScriptError]) -> Outline:
    """Read the definition in `node`. Raises ScriptError if its name, variables or states are malformed.

    A malformed clause is left out, and its error is appended to `problems`.
    """
    if not isinstance(node, Form) or node.head not in _DEFINERS:
        head = node.head if isinstance(node, Form) else ""
        advice = did_you_mean(head, _DEFINERS) if head else " Is there a closing bracket too many before it?"
        raise ScriptError(node.location, f"A script holds only (defscenario ...) and (defmetascenario ...).{advice}")
    if len(node.items) < 4:
        raise ScriptError(node.location, f"Write it as ({node.head} NAME () (STATE (GUARD COMMAND ...) ...) ...).")
    name, variables, forms = name_of(node.items[1], "scenario"), _variables(node.items[2]), node.items[3:]
    names: list[str] = []
    for form in forms:
        if not isinstance(form, Form) or not form.items:
            raise ScriptError(form.location, "A state is written as (STATE (GUARD COMMAND ...) ...).")
        if find_spelling(state := name_of(form.items[0], "state"), names):
            raise ScriptError(form.items[0].location, f'"{name}" already has a state "{state}". Rename one.')
        names.append(state)
    numbers = {normalised(state): number for number, state in enumerate(names)}
    scenes = []
    for state, form in zip(names, forms, strict=True):
        assert isinstance(form, Form)
        rules = []
        for clause in form.items[1:]:
            with collect_errors(problems):
                rules.append(_rule(clause, names, numbers))
        scenes.append(Scene(state, form.items[0].location, tuple(rules)))
    return Outline(name, node.head == "defmetascenario", node.items[1].location, variables, tuple(scenes))


def name_of(node: Node, what: str) -> str:
    """The valid name that `node` spells. Otherwise a ScriptError asks for the name of a `what`, such as "state"."""
    word = node.word if isinstance(node, Atom) else None
    if word is None or not _NAME.fullmatch(word) or not word.replace("-", "_").isidentifier():
        rule = "a letter and up to 63 letters, digits and hyphens"
        advice = " Is there a closing bracket too many before it?" if isinstance(node, Form) else ""
        raise ScriptError(node.location, f"The name of a {what} belongs here: {rule}.{advice}")
    return word


def _variables(node: Node) -> dict[str, Atom]:
    if not isinstance(node, Form) or (node.items and node.head != "&pattern"):
        raise ScriptError(node.location, "The variables belong here, as in (&pattern ($x #f)). With none, write ().")
    variables: dict[str, Atom] = {}
    for item in node.items[1:]:
        match item:
            case Form((Atom("symbol", str(name)), Atom("bool" | "number" | "text" | "symbol") as first)):
                if name in variables:
                    raise ScriptError(item.location, f'"{name}" is declared twice.')
                variables[name] = first
            case _:
                raise ScriptError(item.location, "A variable is written with its first value, as in ($x #f) or ($n 0).")
    if len(variables) > MAX_VARIABLES:
        raise ScriptError(node.location, f"A scenario has at most {MAX_VARIABLES} variables.")
    return variables


def _rule(node: Node, states: Sequence[str], numbers: dict[str, int]) -> Rule:
    if not isinstance(node, Form) or not node.items or node.head.startswith(("?", "!")) or node.head == "go":
        raise ScriptError(node.location, "A clause has brackets of its own, as in ((?cue) (!action) (go state)).")
    if node.head and not node.head.startswith("$") and any(map(_is_clause, node.items[1:])):
        raise ScriptError(node.location, f'"{node.head}" looks like a state. Close the state before it with a bracket.')
    commands, target = [], None
    for item in node.items[1:]:
        if not isinstance(item, Form) or not item.head:
            advice = "Is a closing bracket missing before it?" if isinstance(item, Form) else "Put it in brackets."
            raise ScriptError(item.location, f"{excerpt(item)} is not a command. {advice}")
        if target is not None:
            raise ScriptError(item.location, "Nothing can follow (go ...). Put this before it.")
        if item.head != "go":
            commands.append(item)
        elif len(item.items) != 2:
            raise ScriptError(item.location, "Write it as (go STATE).")
        elif (target := numbers.get(normalised(name := name_of(item.items[1], "state")))) is None:
            raise ScriptError(item.items[1].location, f'There is no state "{name}".{did_you_mean(name, states)}')
    return Rule(node.location, node.items[0], tuple(commands), target)


def _is_clause(node: Node) -> bool:
    return isinstance(node, Form) and bool(node.items) and not node.head
