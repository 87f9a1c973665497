"""Checks a meta-scenario against a model and the scenarios beside it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from life_engine.base.errors import UserError, did_you_mean
from life_engine.behaviour.language import commands, observations
from life_engine.behaviour.language.arguments import Arguments, word_of
from life_engine.behaviour.language.commands import BUILT_IN_VALUES, CREATIONS, SPEED, read_command
from life_engine.behaviour.language.config import BehaviourConfig
from life_engine.behaviour.language.outline import Outline, Rule, name_of
from life_engine.behaviour.language.scenarios import Checker, verb_named
from life_engine.behaviour.language.syntax import Form, Node, ScriptError, collect_errors, excerpt
from life_engine.behaviour.language.tree import Call, Clause, Constant, Expression, Seen
from life_engine.behaviour.language.vocabulary import (
    AGENT,
    BOOL,
    FLOAT,
    INT,
    NUMBERS,
    TEXT,
    LayerVocabulary,
    ValueType,
    Verb,
    Vocabulary,
    camel_case,
    find_named,
    find_spelling,
)

OwnArguments = dict[str, Node]


@dataclass
class MetaContext:
    """What the checkers of all meta-scenarios of a run share."""

    config: BehaviourConfig
    vocabulary: Vocabulary
    scenarios: list[Outline]
    host_layers: dict[str, tuple[str, ...]]  # by scenario, the layers whose agents can follow it
    agents: dict[str, ValueType] = field(default_factory=dict)  # layers, and the names that agents are made under
    sent: dict[str, ValueType] = field(default_factory=dict)  # the values that are expected from outside

    def name_agents(self, outlines: Sequence[Outline]) -> None:
        """Fill `agents` with the layers, and with the names that the `!create` commands in `outlines` give."""
        self.agents = {layer.name: ValueType(kind="agent", name=layer.name) for layer in self.vocabulary.layers}
        forms = (form for each in outlines for scene in each.scenes for rule in scene.rules for form in rule.commands)
        for form in (form for form in forms if find_spelling(form.head, CREATIONS)):
            with suppress(ScriptError):  # the error is reported when the command is checked
                command, own, _ = read_command(form)
                self.agents.setdefault(name := name_of(own.get("name", form), "crowd"), AGENT)
                made = ValueType(kind="agent", name=self.layer_for(command, own, form).name)
                self.agents[name] = made if self.agents[name] in (AGENT, made) else self.agents[name]

    def scenario(self, node: Node) -> Outline:
        """The scenario that `node` names. Raises ScriptError if it does not exist."""
        if (found := find_named(word := word_of(node), self.scenarios)) is None:
            advice = did_you_mean(word, [each.name for each in self.scenarios]) or " No script defines one."
            raise ScriptError(node.location, f'There is no scenario "{word}".{advice}')
        return found

    def layer_for(self, command: str, own: OwnArguments, form: Form) -> LayerVocabulary:
        """The layer in which a `!create` `command` makes its agents.

        That is the one that its `own` arguments name, or else the only one that can be meant. If there is none, a
        ScriptError points at the layer's name or at `form`.
        """
        layers = self.vocabulary.layers
        if "layer" in own:
            if (layer := find_named(word := word_of(own["layer"]), layers)) is None:
                advice = did_you_mean(word, [each.name for each in layers])
                raise ScriptError(own["layer"].location, f'The model has no layer of agents "{word}".{advice}')
            return layer
        host_layers = self.host_layers[self.scenario(own["scenario"]).name] if "scenario" in own else ()
        played = [each for each in layers if command == "!createAvatar" and any(verb.label for verb in each.verbs)]
        for fitting in (layers, [e for e in layers if e.name in host_layers], played, [e for e in layers if e.verbs]):
            if len(fitting) == 1:
                return fitting[0]
        raise ScriptError(
            form.items[0].location, f"{command} needs :layer, one of {', '.join(e.name for e in layers)}."
        )


class MetaChecker(Checker):
    """Checks the meta-scenario `outline`. It adds the values that this reads from outside to the `context`."""

    def __init__(self, outline: Outline, context: MetaContext) -> None:
        super().__init__(outline, context.agents)
        self._context, self._vocabulary = context, context.vocabulary

    def clause(self, rule: Rule) -> Clause:
        clause = super().clause(rule)
        with collect_errors(self.problems):
            return observations.split(clause)
        return clause

    def cue(self, form: Form) -> Call:
        command, own, rest = read_command(form)
        call = Call(command, form.location, excerpt(form))
        if command in commands.OBSERVATIONS:
            return self._observation(call, own, rest)
        call, type = self._outside(call, own) if command in commands.FROM_OUTSIDE else self._inside(call, own)
        return self._compared(call, own, type)

    def action(self, form: Form) -> Call:
        command, own, rest = read_command(form)
        call = Call(command, form.location, excerpt(form))
        if command in CREATIONS:
            return self._creation(call, own, rest)
        if command in ("!getEnvironment", "!getMetaEnvironment"):
            call, type = self._outside(call, own) if command in commands.FROM_OUTSIDE else self._inside(call, own)
            return replace(call, binds={"value": self.values.bind(own["value"], type)})
        if command == "!setEnvironment":
            return self._setting(call, own)
        if "agent" not in own:
            return call
        agent = self.values.value(own["agent"], AGENT)
        layers = tuple(each.name for each in self._vocabulary.layers if agent.type.name in ("", each.name))
        call = replace(call, options={"agent": agent}, layers=layers)
        if command in ("!runCue", "!runAction"):
            return self._run_command(call, own, rest)
        return self._in_scenario(call, own["name"]) if "name" in own else call

    def _in_scenario(self, call: Call, node: Node) -> Call:
        host_layers = self._context.host_layers[name := self._context.scenario(node).name]
        if host_layers and not set(host_layers) & set(call.layers):
            raise ScriptError(
                node.location, f'"{name}" is for {" and ".join(host_layers)}, not for {" or ".join(call.layers)}.'
            )
        return replace(
            call, subject=name, layers=tuple(each for each in call.layers if each in host_layers) or call.layers
        )

    def _with_verb(self, call: Call, node: Node) -> tuple[Call, Verb]:
        kind = "cue" if call.command.endswith("Cue") else "action"
        layers = [each for each in self._vocabulary.layers if each.name in call.layers]
        verb = verb_named(word_of(node), kind, (verb for each in layers for verb in each.verbs), node.location)
        alike = (
            each.name
            for each in layers
            if (its := find_named(verb.name, each.verbs))
            and (its.name, its.kind, its.keywords, its.gives) == (verb.name, kind, verb.keywords, verb.gives)
        )
        return replace(call, verb=verb, layers=tuple(alike)), verb

    def _run_command(self, call: Call, own: OwnArguments, rest: Arguments) -> Call:
        call, verb = self._with_verb(call, own["name"])
        types = {"result": BOOL, "count": INT}
        binds = {name: self.values.bind(own[name], types[name]) for name in types if name in own}
        if verb.gives and (node := rest.take(verb.gives.name)) is not None:
            binds["value"] = self.values.bind(node, verb.gives.type)
        arguments = rest.filled(verb.keywords, self.values)
        rest.finish()
        if verb.kind == "cue" and not binds:
            raise ScriptError(call.location, "The cue's answer would be lost. Keep it, as in :result $answer.")
        return replace(call, arguments=arguments, binds=binds)

    def _observation(self, call: Call, own: OwnArguments, rest: Arguments) -> Call:
        """Check a command that observes agents. The result's `arguments` are the tests that a report must pass."""
        given = own.get("agent")
        if given is not None and not self.values.is_variable(given):
            call.options["agent"] = self.values.value(given, AGENT)
        only = call.options["agent"].type.name if call.options else ""
        call = replace(call, layers=tuple(each.name for each in self._vocabulary.layers if only in ("", each.name)))
        if call.command in ("?observeAction", "?observeCue"):
            call, verb = self._with_verb(call, own["name"])
            for keyword in (*verb.keywords, *filter(None, [verb.gives])):
                if (node := rest.take(keyword.name)) is not None and self.values.is_variable(node):
                    call.binds[keyword.name] = self.values.bind(node, keyword.type)
                elif node is not None:
                    call.arguments[keyword.name] = self.values.equal(Seen(keyword.name, keyword.type), node)
            rest.finish()
        else:
            call = self._in_scenario(call, node := own.get("scenario") or own["name"])
            states = self._context.scenario(node).states
            for side in own.keys() & {"scene", "from"}:
                if (state := find_spelling(word := word_of(own[side]), states)) is None:
                    problem = f'"{call.subject}" has no state "{word}".{did_you_mean(word, states)}'
                    raise ScriptError(own[side].location, problem)
                call.options[side] = Constant(states.index(state), INT)
        if given is not None and "agent" not in call.options:
            type = self._context.agents[call.layers[0]] if len(call.layers) == 1 else AGENT
            call.binds["agent"] = self.values.bind(given, type)
        if "count" in own:
            call.binds["count"] = self.values.bind(own["count"], INT)
        return call

    def _unknown(self, node: Node, kind: str) -> ScriptError:
        verbs = [camel_case(each.name) for each in self._vocabulary.verbs if each.kind == kind]
        values = [each.name for each in self._vocabulary.values if kind == "cue" or each.source == "number"]
        use, advice = "read" if kind == "cue" else "set", did_you_mean(word_of(node), [SPEED, *verbs, *values])
        return ScriptError(node.location, f'The environment has no "{word_of(node)}" to {use}.{advice}')

    def _with_args(self, call: Call, verb: Verb, node: Node | None) -> Call:
        items = () if node is None else node.items[1:] if isinstance(node, Form) and node.head == "list" else (node,)
        if len(items) > len(verb.keywords) or any(each.default is None for each in verb.keywords[len(items) :]):
            shape = f":args (list {' '.join(each.name.upper() for each in verb.keywords)})"
            problem = f'"{camel_case(verb.name)}" takes {shape if verb.keywords else "no :args"}.'
            raise ScriptError(node.location if node else call.location, problem)
        arguments: dict[str, Expression] = {each.name: Constant(each.default, each.type) for each in verb.keywords}
        for keyword, item in zip(verb.keywords, items, strict=False):
            arguments[keyword.name] = self.values.value(item, keyword.type)
        return replace(call, subject=verb.name, verb=verb, arguments=arguments)

    def _inside(self, call: Call, own: OwnArguments) -> tuple[Call, ValueType]:
        word = word_of(own["name"])
        if (verb := find_named(word, self._vocabulary.verbs)) and verb.kind == "cue":
            return self._with_args(call, verb, own.get("args")), verb.gives.type if verb.gives else BOOL
        value = find_named(word, self._vocabulary.values)
        if value is None and not find_spelling(word, [SPEED]):
            raise self._unknown(own["name"], "cue")
        if "args" in own:
            raise ScriptError(
                own["args"].location, f'"{word}" takes no :args. Compare it with :value, :above or :below.'
            )
        return replace(call, subject=value.name if value else SPEED), value.type if value else FLOAT

    def _outside(self, call: Call, own: OwnArguments) -> tuple[Call, ValueType]:
        """Check a read of the meta-environment. A sent value gets its type from its first comparison or variable."""
        word, sent = name_of(own["name"], "value"), self._context.sent
        if known := find_spelling(word, BUILT_IN_VALUES):
            return replace(call, subject=known), BUILT_IN_VALUES[known]
        if (name := find_spelling(word, sent)) is None:
            node, name = own.get("value"), word
            if node is None:
                type: ValueType | None = FLOAT if len(own) > 1 else BOOL
            else:
                type = self.values.type_of(node) if self.values.is_variable(node) else self.values.value(node).type
            if type is None:
                raise ScriptError(call.location, "The type of this value is not known.")
            sent[name] = FLOAT if type in NUMBERS else BOOL if type == BOOL else TEXT
        return replace(call, subject=name), sent[name]

    def _compared(self, call: Call, own: OwnArguments, type: ValueType) -> Call:
        for side in sorted(own.keys() & {"above", "below"}):
            if type not in NUMBERS:
                raise ScriptError(own[side].location, f'"{call.subject}" is {type}, so it is compared with :value.')
            call.options[side] = self.values.value(own[side], FLOAT)
        if "value" in own and self.values.is_variable(own["value"]):
            call.binds["value"] = self.values.bind(own["value"], type)
        elif "value" in own:
            call.options["value"] = self.values.value(own["value"], type)
        elif not call.options and type != BOOL:
            raise ScriptError(call.location, f'"{call.subject}" is {type}. Compare it with :value, :above or :below.')
        elif not call.options:
            call.options["value"] = Constant(True, BOOL)
        return call

    def _setting(self, call: Call, own: OwnArguments) -> Call:
        word, node = word_of(own["name"]), own.get("value") or own.get("args")
        if "value" in own and "args" in own:
            raise ScriptError(own["args"].location, "Give :value or :args, not both.")
        if (verb := find_named(word, self._vocabulary.verbs)) and verb.kind == "action":
            return self._with_args(call, verb, node)
        known = find_named(word, (each for each in self._vocabulary.values if each.source == "number"))
        if known is None and not find_spelling(word, [SPEED]):
            raise self._unknown(own["name"], "action")
        if node is None:
            raise ScriptError(call.location, f"{call.command} needs :value.")
        value = self.values.value(node, known.type if known else None)
        if known is None and value.type not in (*NUMBERS, TEXT):
            raise ScriptError(node.location, 'A speed is a multiple of real time, or a name such as "fast" or "slow".')
        if isinstance(value, Constant) and value.value is not None:
            try:
                if known is None:
                    self._context.config.multiple(value.value)
                elif not isinstance(value.value, str) and (range_error := known.range_error(value.value)):
                    raise UserError(range_error)
            except UserError as error:
                raise ScriptError(node.location, error.message) from None
        return replace(call, subject=known.name if known else SPEED, options={"value": value})

    def _creation(self, call: Call, own: OwnArguments, rest: Arguments) -> Call:
        layer = self._context.layer_for(call.command, own, rest.form)
        call = replace(call, layers=(layer.name,))
        if "name" in own:
            name, layers = name_of(own["name"], "crowd"), [each.name for each in self._vocabulary.layers]
            if name in layers or self._context.agents[name].name != layer.name:
                raise ScriptError(own["name"].location, f'"{name}" already names other agents. Choose another name.')
            call.options["name"] = Constant(name, TEXT)
        if "population" in own:
            call.options["population"] = self.values.value(own["population"], INT)
        for axis in "xy":
            if (node := rest.take(axis)) is not None:
                call.arguments[axis] = self.values.value(node, FLOAT)
        call.arguments.update(rest.filled(layer.fields, self.values))
        rest.finish()
        return self._in_scenario(call, own["scenario"]) if "scenario" in own else call
