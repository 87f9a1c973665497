"""Checks a scenario against the cues and actions of one layer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.arguments import Arguments
from life_engine.behaviour.language.outline import Outline, Rule
from life_engine.behaviour.language.syntax import Form, Location, Node, ScriptError, collect_errors, excerpt
from life_engine.behaviour.language.tree import Behaviour, Call, Clause, Constant, Expression
from life_engine.behaviour.language.values import MAX_OPERANDS, Values
from life_engine.behaviour.language.vocabulary import LayerVocabulary, ValueType, Verb, camel_case, find_named

_PASSES = 4  # each carries the variables' types at least one assignment further
_SIGNS = {"cue": "?", "action": "!"}


class Checker:
    """The checks that scenarios and meta-scenarios share. A subclass checks the cues and the actions.

    Attributes:
        problems: The errors that `check` found.
    """

    def __init__(self, outline: Outline, agents: Mapping[str, ValueType] | None) -> None:
        """Prepare to check `outline`. `agents` has the types of named agents, and is None for a scenario."""
        self.outline = outline
        self.values = Values(outline.variables, agents, self.cue)
        self.problems: list[ScriptError] = []

    def cue(self, form: Form) -> Call:
        """Check a `form` that begins with "?". Raises ScriptError if it is wrong."""
        raise NotImplementedError

    def action(self, form: Form) -> Call:
        """Check a `form` that is a command other than `set!`. Raises ScriptError if it is wrong."""
        raise NotImplementedError

    def check(self) -> Behaviour:
        """Infer the variables' types and check every clause. The result is complete only if `problems` is empty."""
        for settled in (False, True):
            if settled:
                self.values.settle()
            for _ in range(_PASSES):
                before, self.problems = dict(self.values.types), []
                states = tuple(tuple(map(self.clause, scene.rules)) for scene in self.outline.scenes)
                if self.values.types == before:
                    break
        if self.values.types != before:
            self.problems.append(
                ScriptError(self.outline.location, "Start each variable for fractions as 0.0, not as 0.")
            )
        variables: dict[str, Constant] = {}
        for name in self.outline.variables:
            with collect_errors(self.problems):
                variables[name] = self.values.first_value(name)
        return Behaviour(self.outline, variables, states)

    def clause(self, rule: Rule) -> Clause:
        """Check one `rule`. A guard or command that is wrong is left out, and its error is added to `problems`."""
        guards: list[Expression] = []
        commands: list[Call] = []
        if len(parts := _conjuncts(rule.guard)) > MAX_OPERANDS:
            self.problems.append(ScriptError(rule.guard.location, f"A guard has at most {MAX_OPERANDS} parts."))
        for node in parts:
            with collect_errors(self.problems):
                is_cue = isinstance(node, Form) and node.head.startswith("?")
                guards.append(self.cue(node) if isinstance(node, Form) and is_cue else self.values.condition(node))
        for form in rule.commands:
            with collect_errors(self.problems):
                if form.head.startswith("?"):
                    raise ScriptError(form.location, "A cue belongs in the guard. Join several with (and ...).")
                commands.append(self.values.assignment(form) if form.head == "set!" else self.action(form))
        return Clause(rule.location, excerpt(rule.guard), tuple(guards), tuple(commands), rule.target)


def _conjuncts(node: Node) -> list[Node]:
    if isinstance(node, Form) and node.head == "and" and len(node.items) > 1:
        return [part for item in node.items[1:] for part in _conjuncts(item)]
    return [node]


def verb_named(word: str, kind: str, verbs: Iterable[Verb], location: Location, *, sign: str = "") -> Verb:
    """Find the cue or action that a script names. Raises ScriptError if there is none of that kind.

    Args:
        word: The name as it is written, with or without "?" or "!".
        kind: "cue" or "action".
        verbs: The candidates.
        location: The place that an error points at.
        sign: The character with which `word` must begin, or "" if none is needed.
    """
    verbs = list(verbs)
    if (verb := find_named(word.lstrip("?!"), verbs)) is None:
        known = {sign + camel_case(each.name) for each in verbs if each.kind == kind}
        advice = did_you_mean(word, known) or f" The model publishes none: mark a method with @{kind}."
        raise ScriptError(location, f'There is no {kind} "{word}".{advice}')
    if verb.kind != kind or (sign and word[0] != sign):
        article, proper = "an" if verb.kind == "action" else "a", _SIGNS[verb.kind] + camel_case(verb.name)
        raise ScriptError(location, f'"{camel_case(verb.name)}" is {article} {verb.kind}, which is written {proper}.')
    return verb


class ScenarioChecker(Checker):
    """Checks the scenario `outline` against the cues and actions of one `layer`."""

    def __init__(self, outline: Outline, layer: LayerVocabulary) -> None:
        super().__init__(outline, None)
        self._layer = layer

    def _call(self, form: Form, kind: str) -> tuple[Call, Node | None]:
        verb = verb_named(form.head, kind, self._layer.verbs, form.items[0].location, sign=_SIGNS[kind])
        given = Arguments(form)
        result = given.take(verb.gives.name) if verb.gives else None
        if result is not None and verb.gives and self.values.is_variable(result):
            self.values.bind(result, verb.gives.type)  # first, so that another error leaves it with a type
        arguments = given.filled(verb.keywords, self.values)
        given.finish()
        return Call(kind, form.location, excerpt(form), verb=verb, arguments=arguments), result

    def action(self, form: Form) -> Call:
        return self._call(form, "action")[0]

    def cue(self, form: Form) -> Call:
        """Check the cue in `form`. A variable takes the cue's result, and any other value must equal it."""
        call, result = self._call(form, "cue")
        if call.verb is None or (gives := call.verb.gives) is None:
            return call
        if result is None:
            if gives.type.kind != "agent":
                raise ScriptError(
                    form.location, f"{form.head} gives {gives.type}. Add :{camel_case(gives.name)} and a value."
                )
            return call
        if self.values.is_variable(result):
            return replace(call, binds={"value": self.values.bind(result, gives.type)})
        if gives.type.kind == "agent":
            raise ScriptError(result.location, f"{form.head} gives {gives.type}, so a variable belongs here.")
        return replace(call, options={"value": self.values.value(result, gives.type)})
