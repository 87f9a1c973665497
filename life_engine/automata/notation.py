"""Reads the text form of a hybrid cellular automaton."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import Any, get_args

from lark import Token, Tree

from life_engine.automata import formalism as hca
from life_engine.automata.expressions import Call, Expression, Gathering, Name, Number, OverNeighbours
from life_engine.automata.resolving import SIGNATURES
from life_engine.automata.text import Diagnostic, Grammar, Line, Problems, identifier, number, quoted, unit
from life_engine.base.errors import did_you_mean
from life_engine.base.expressions.grammar import OPERATORS
from life_engine.base.expressions.tree import Node, TooDeep, tree_of

_MAX_DEPTH = 62
_FURTHEST = 10  # cells to a neighbour
_GRAMMAR = Grammar(
    r"""
top: "automaton" NAME [TEXT] -> automaton
    | "time" "in" UNIT -> time
    | _neighbours NAME [NUMBER] -> named_neighbours
    | _neighbours offset (","? offset)* -> listed_neighbours
    | "edges" "wrap" -> edges
    | "tolerance" NUMBER -> tolerance
    | "longest" "step" NUMBER [UNIT] -> longest_step
    | "parameter" NAME "=" signed [UNIT] ["from" signed] ["to" signed] [TEXT] -> parameter
    | "raster" NAME ["in" UNIT] ["from" TEXT] ["default" signed] [TEXT] -> raster
    | "series" NAME ["in" UNIT] ["from" TEXT] ["column" TEXT] ["default" signed] [TEXT] -> series
    | "continuous" NAME ["in" UNIT] "=" value [TEXT] -> continuous
    | "discrete" NAME ["in" UNIT] "=" value [TEXT] -> discrete
    | "discrete" NAME "one" "of" members "=" value [TEXT] -> category
    | "let" NAME "=" value -> definition
    | "event" NAME [":" value] -> event
    | "phase" NAME ["if" condition] ":"? -> phase
    | "output" NAME ["to" TEXT] [TEXT] -> output
    | "indicator" NAME ["in" UNIT] "=" NAME "of" value ["where" value] [TEXT] -> indicator
    | "warn" TEXT "unless" "somewhere" value -> expectation
    | transition
in_phase: NAME "'" "=" value -> rate
    | transition
?transition: "when" value ":" [actions] -> when
    | "on" read ["if" value] ":" [actions] -> on
actions: action (";" action)*
action: NAME "=" value -> assign
    | "go" "to" NAME -> go
    | "signal" NAME -> signal
_neighbours: "neighbours" | "neighbors"
offset: "(" signed "," signed ")"
members: NAME ("," NAME)*
signed: [MINUS] NUMBER
condition: value

?atom: NUMBER [UNIT] -> number
    | read
    | NAME "(" (value ("," value)*)? [neighbours_where] ")" -> call
read: NAME ["." NAME]
neighbours_where: "where" value
"""
    + OPERATORS,
    ["top", "in_phase", "actions"],
    "and or not if then else where in from to default column",
)


def _expression(parsed: Any) -> Expression:
    try:
        return _in_metamodel(tree_of(parsed, _MAX_DEPTH))
    except TooDeep:
        raise Diagnostic("this is too long or nested too deeply. Split it with let.") from None


def _in_metamodel(node: Node) -> Expression:
    if node.kind == "number":
        return Number(value=number(node.word), unit=unit("".join(node.words[1:])))
    if node.kind == "read":
        return _name(*node.words)
    where = next((_in_metamodel(part.parts[0]) for part in node.parts if part.kind == "neighbours_where"), None)
    arguments = tuple(_in_metamodel(part) for part in node.parts if part.kind != "neighbours_where")
    if node.kind == "call":
        if node.word in get_args(Gathering):
            return OverNeighbours(function=node.word, arguments=arguments, where=where)
        if where:
            raise Diagnostic(f'"where" chooses neighbours, so it belongs in one of {", ".join(get_args(Gathering))}.')
        if node.word not in SIGNATURES:
            known = (*SIGNATURES, *get_args(Gathering))
            raise Diagnostic(f'there is no function "{node.word[:60]}".{did_you_mean(node.word, known)}')
    return Call(function=node.word, arguments=arguments)


def _name(first: str, second: str | None = None) -> Name:
    if second and first not in ("neighbour", "neighbor"):
        raise Diagnostic(f'only "neighbour" can stand before a dot, as in neighbour.{second}.')
    return Name(name=identifier(second or first), of_neighbour=bool(second))


def _optional(tree: Any) -> Expression | None:
    return None if tree is None else _expression(tree)


def _signed(tree: Any) -> float | None:
    return None if tree is None else number(*tree.children)


def _named_neighbours(name: str, radius: float) -> list[tuple[int, int]]:
    if name not in ("moore", "von_neumann"):
        raise Diagnostic(
            "the neighbours are moore, von_neumann, or offsets to the east and north, as in (1, 0), (0, -1)."
        )
    if radius not in range(1, _FURTHEST + 1):
        raise Diagnostic(f"the radius is a whole number from 1 to {_FURTHEST}.")
    span = range(-int(radius), int(radius) + 1)
    return [
        (east, north)
        for north, east in itertools.product(reversed(span), span)
        if (east or north) and (name == "moore" or abs(east) + abs(north) <= radius)
    ]


def _listed_neighbours(trees: list[Any]) -> list[tuple[int, int]]:
    offsets = [(number(*east.children), number(*north.children)) for east, north in (each.children for each in trees)]
    if any(part not in range(-_FURTHEST, _FURTHEST + 1) for offset in offsets for part in offset):
        raise Diagnostic(f"an offset counts whole cells, up to {_FURTHEST}.")
    if (0, 0) in offsets or len(set(offsets)) < len(offsets):
        raise Diagnostic("list each neighbour once, and not the cell itself.")
    return [(int(east), int(north)) for east, north in offsets]


class _Reader:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self.settings: dict[str, Any] = {}
        self.lists: dict[str, list[Any]] = defaultdict(list)

    def _set(self, **settings: Any) -> None:
        if settings.keys() & self.settings.keys():
            raise Diagnostic("an earlier line sets this too. Keep one of the two lines.")
        self.settings |= settings

    def top(self, line: Line) -> None:
        if "'" in line.text.partition("=")[0] and '"' not in line.text:
            raise Diagnostic("an ODE belongs to a phase. Indent it under one.")
        tree: Any = _GRAMMAR.parse(line, "top")
        if tree.data == "top":
            self._transition(line, tree.children[0], None)
        elif tree.data == "phase":
            self._phase(line, *tree.children)
        else:
            self._setting(line.number, tree)
            self._declaration(line.number, tree)
            self._no_block(line)

    def _no_block(self, line: Line) -> None:
        for inner in line.block[:1]:
            self._problems.add(inner.number, "this is indented, but the line above is not a phase or a transition.")

    def _setting(self, line: int, tree: Any) -> None:
        match tree.data, *tree.children:
            case "automaton", name, about:
                self._set(name=identifier(name), description=quoted(about))
            case "time", its_unit:
                self._set(time_unit=hca.Setting(line=line, value=1, unit=unit(its_unit)))
            case "named_neighbours", name, radius:
                self._set(neighbourhood=_named_neighbours(name, number(radius or 1)))
            case "listed_neighbours", *offsets:
                self._set(neighbourhood=_listed_neighbours(offsets))
            case ("edges",):
                self._set(wraps=True)
            case "tolerance", digits:
                if not 1e-12 <= number(digits) <= 1e-2:
                    raise Diagnostic("the tolerance lies between 1e-12 and 0.01.")
                self._set(tolerance=number(digits))
            case "longest_step", digits, its_unit:
                if number(digits) <= 0:
                    raise Diagnostic("the longest step is above 0.")
                self._set(longest_step=hca.Setting(line=line, value=number(digits), unit=unit(its_unit)))

    def _declaration(self, line: int, tree: Any) -> None:
        def add(into: str, kind: Any, name: Token, **fields: Any) -> None:
            self.lists[into].append(kind(line=line, name=identifier(name), **fields))

        match tree.data, *tree.children:
            case "parameter", name, default, its_unit, least, most, about:
                values = {"default": _signed(default), "least": _signed(least), "most": _signed(most)}
                add("parameters", hca.Parameter, name, unit=unit(its_unit), description=quoted(about), **values)
            case ("raster" | "series") as kind, name, its_unit, file, *column, default, about:
                link = {"file": quoted(file) or None, "column": quoted(column and column[0]) or None}
                facts = {"unit": unit(its_unit), "default": _signed(default), "description": quoted(about)}
                self.lists["inputs"].append(
                    hca.Input(line=line, kind=str(kind), name=identifier(name), **link, **facts)
                )
            case ("continuous" | "discrete") as kind, name, its_unit, initial, about:
                facts = {"continuous": kind == "continuous", "unit": unit(its_unit), "description": quoted(about)}
                add("variables", hca.Variable, name, initial=_expression(initial), **facts)
            case "category", name, members, initial, about:
                named = {"members": tuple(map(identifier, members.children)), "description": quoted(about)}
                add("variables", hca.Variable, name, continuous=False, initial=_expression(initial), **named)
            case "definition", name, value:
                add("definitions", hca.Definition, name, value=_expression(value))
            case "event", name, condition:
                add("events", hca.Event, name, condition=_optional(condition))
            case "output", name, file, about:
                add("outputs", hca.Output, name, file=quoted(file) or None, description=quoted(about))
            case "indicator", name, its_unit, statistic, value, where, about:
                if statistic not in get_args(hca.Statistic):
                    raise Diagnostic(
                        f'"{statistic}" is not a statistic. Choose from: {", ".join(get_args(hca.Statistic))}.'
                    )
                summary = {"statistic": str(statistic), "value": _expression(value), "where": _optional(where)}
                add("indicators", hca.Indicator, name, unit=unit(its_unit), description=quoted(about), **summary)
            case "expectation", warning, condition:
                expected = hca.Expectation(line=line, condition=_expression(condition), warning=quoted(warning))
                self.lists["expectations"].append(expected)

    def _phase(self, line: Line, token: Token, condition: Tree[Token] | None) -> None:
        name, rates = identifier(token), []
        for inner in line.block:
            with self._problems.at(inner.number):
                tree: Any = _GRAMMAR.parse(inner, "in_phase")
                if tree.data == "rate":
                    variable, value = identifier(tree.children[0]), _expression(tree.children[1])
                    rates.append(hca.Rate(line=inner.number, variable=variable, value=value, text=inner.text))
                    self._no_block(inner)
                else:
                    self._transition(inner, tree.children[0], name)
        chosen = _optional(condition and condition.children[0])
        text = line.text[condition.meta.start_pos : condition.meta.end_pos] if condition else ""
        self.lists["phases"].append(hca.Phase(line=line.number, name=name, selected_if=chosen, rates=rates, text=text))

    def _transition(self, line: Line, tree: Any, phase: str | None) -> None:
        *head, guard, inline = tree.children
        if not inline and not line.block:
            raise Diagnostic("this transition does nothing. Indent its actions under it.")
        actions = _actions(line.number, inline) if inline else []
        for inner in line.block:
            with self._problems.at(inner.number):
                actions += _actions(inner.number, _GRAMMAR.parse(inner, "actions"))
                self._no_block(inner)
        event = _name(*head[0].children) if head else None
        self.lists["transitions"].append(
            hca.Transition(
                line=line.number,
                phase=phase,
                event=event and event.name,
                of_neighbour=bool(event and event.of_neighbour),
                guard=_optional(guard),
                actions=actions,
                text=line.text.partition(":")[0],
            )
        )


def _actions(line: int, tree: Any) -> list[hca.Action]:
    found: list[hca.Action] = []
    for action in tree.children:
        name = identifier(action.children[0])
        if action.data == "assign":
            found.append(hca.Assignment(line=line, variable=name, value=_expression(action.children[1])))
        else:
            found.append(hca.GoTo(line=line, phase=name) if action.data == "go" else hca.Signal(line=line, event=name))
    return found


def read_automaton(lines: list[Line], problems: Problems) -> hca.HybridAutomaton:
    """The automaton in `lines`. Only its grammar is checked, and mistakes are raised together through `problems`."""
    reader = _Reader(problems)
    for line in lines:
        with problems.at(line.number):
            reader.top(line)
    problems.raise_any()
    first = lines[0].number if lines else 1
    if "name" not in reader.settings:
        problems.add(first, 'the automaton has no name. Begin with a line such as: automaton Heating "What it shows"')
    if "time_unit" not in reader.settings:
        problems.add(first, "the unit of time is not stated. Add a line such as: time in min")
    problems.raise_any()
    usual = {"neighbourhood": _named_neighbours("moore", 1), "phases": [hca.Phase(line=first, name="only_phase")]}
    return hca.HybridAutomaton.model_validate(usual | reader.settings | reader.lists)
