"""Splits a clause that observes agents into what the agents do themselves and what is left to the interpreter.

An agent cannot wait for the interpreter in the middle of a phase. So whether its action is replaced, and by what, may
depend only on the observed action's arguments and on values that are known when the tick begins.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from life_engine.behaviour.language.commands import OBSERVATIONS
from life_engine.behaviour.language.syntax import ScriptError
from life_engine.behaviour.language.tree import (
    Call,
    Clause,
    Expression,
    Observation,
    Operation,
    Seen,
    Variable,
    is_seen,
    reads,
    walk,
)
from life_engine.behaviour.language.vocabulary import AGENT, FLOAT, INT


def split(clause: Clause) -> Clause:
    """A copy of `clause` with its `observation` filled in, or the clause itself if it observes no agents.

    Raises ScriptError if it observes twice, tests its own count, or replaces an action using values that an agent
    cannot have.
    """
    calls = [each for each in clause.guards if isinstance(each, Call) and each.command in OBSERVATIONS]
    if not calls:
        return clause
    if len(calls) > 1:
        raise ScriptError(calls[1].location, "A guard observes agents once. Give this a clause of its own.")
    (call,), verb = calls, calls[0].verb
    keywords = (*verb.keywords, *filter(None, [verb.gives])) if verb else ()
    seen = {"agent": Seen("agent", AGENT)} | {each.name: Seen(each.name, each.type) for each in keywords}
    parts = {variable.name: seen[name] for name, variable in call.binds.items() if name in seen}
    late = {variable.name for name, variable in call.binds.items() if name not in seen}  # not known to an agent
    gates, tests, late_tests = [], [], []
    for guard in (*call.arguments.values(), *(each for each in clause.guards if each is not call)):
        made = _substituted(guard, parts)
        if any(each.name in late for each in reads(made)) or (is_seen(made) and not _is_plain(made)):
            if "count" in call.binds and call.binds["count"] in reads(made):
                raise ScriptError(call.location, "The count is known only after the guard. Test it in a later state.")
            late_tests.append(made)
            late |= {each.name for each in made.binds.values()} if isinstance(made, Call) else set()
        elif is_seen(made):
            tests.append(made)
        else:
            gates.append(made)

    commands, replacements = [], []
    for command in clause.commands:
        if not _replaces(command, call):
            commands.append(command)
            late |= {each.name for each in command.binds.values()}
            continue
        arguments = {name: _substituted(each, parts) for name, each in command.arguments.items()}
        if late_tests:
            raise ScriptError(
                command.location, "To replace an action, the guard may compare only its numbers and choices."
            )
        for name, given in command.arguments.items():
            made = arguments[name]
            passed_on = isinstance(made, Seen) and made.name != "agent"
            if any(each.name in late for each in reads(given)) or not (passed_on or _is_plain(made)):
                raise ScriptError(
                    command.location,
                    f"An action is replaced while the agent runs, so :{name} must come from the observed action, "
                    "or be a number or choice that is known before the tick.",
                )
        if missing := set(call.layers) - set(command.layers):
            raise ScriptError(command.location, f"The agents of {min(missing)} have no such action. Add :agent LAYER.")
        replacements.append(replace(command, arguments=arguments, options={}))
    observation = Observation(
        replace(call, arguments={}), tuple(seen.values()), tuple(tests), tuple(late_tests), tuple(replacements)
    )
    return replace(clause, guards=tuple(gates), commands=tuple(commands), observation=observation)


def _replaces(command: Call, observed: Call) -> bool:
    agent = observed.binds.get("agent") or observed.options.get("agent")
    same = agent is not None and command.options.get("agent") == agent
    return same and (observed.command, command.command) == ("?observeAction", "!runAction")


def _is_plain(expression: Expression) -> bool:
    """Whether an agent can evaluate it, once the parts that do not depend on the agent are precomputed."""
    dependent = [each for each in walk(expression) if each is expression or is_seen(each)]
    return not any((isinstance(each, Call) and is_seen(each)) or each.type.kind == "agent" for each in dependent)


def _substituted(expression: Expression, parts: Mapping[str, Seen]) -> Expression:
    if isinstance(expression, Variable) and expression.name in parts:
        part = parts[expression.name]
        return Operation("float", (part,), FLOAT) if (part.type, expression.type) == (INT, FLOAT) else part
    if isinstance(expression, Operation):
        return replace(expression, operands=tuple(_substituted(each, parts) for each in expression.operands))
    if isinstance(expression, Call):
        arguments = {name: _substituted(each, parts) for name, each in expression.arguments.items()}
        options = {name: _substituted(each, parts) for name, each in expression.options.items()}
        return replace(expression, arguments=arguments, options=options)
    return expression
