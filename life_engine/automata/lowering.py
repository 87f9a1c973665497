"""The transformation from the formalism level to the framework level, which checks the automaton on the way."""

from __future__ import annotations

import keyword
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath

from life_engine.automata import formalism as hca
from life_engine.automata import framework as fw
from life_engine.automata import resolving as rs
from life_engine.automata.expressions import TRUE, Expression, Name, Number, OverNeighbours, call, walk
from life_engine.automata.resolving import Checked, Names, converted
from life_engine.automata.text import Diagnostic, Problems
from life_engine.automata.watches import Watches
from life_engine.base.errors import did_you_mean
from life_engine.base.expressions.dimensions import SECOND, Unit
from life_engine.base.expressions.types import CONDITION, NUMBER, Type

RASTER_ENDINGS = (".tif", ".tiff", ".asc", ".png")
_MOST_NAMES, _MOST_DEPTH, _MOST_NODES = 500, 50, 50_000
_WORDS = "time phase start neighbour neighbor then where when on go to signal negative"  # of the notation
_WORDS += " tick now torus phases setup step finished xmin xmax ymin ymax automaton"  # of a model
_RESERVED = {*_WORDS.split(), *rs.BUILT_IN, *keyword.kwlist}
_OF_NEIGHBOURS = {rs.ONE_NEIGHBOUR, rs.NEIGHBOURS}
_REFUSALS = {
    rs.NEIGHBOURS: "{} cannot read neighbours. Copy what it needs into a variable in a transition.",
    rs.ONE_NEIGHBOUR: "{} must say which neighbours are meant. Use any, all, count, sum, mean, least, most or pick.",
    rs.EVENT: '{} cannot read an event, which lasts no time. Write "on EVENT:".',
    rs.RANDOM: "{} cannot draw random(). Draw in an assignment, and store the number.",
}


class _Lowering:
    def __init__(self, automaton: hca.HybridAutomaton, problems: Problems) -> None:
        self.automaton, self.problems, self.names = automaton, problems, Names()
        self.watches = Watches(self.names, bounded_steps=automaton.longest_step is not None)
        self.state: dict[str, fw.State] = {}
        self.begin: list[hca.Action] = []
        self.definitions: list[hca.Definition] = []
        self.decisive: set[str] = set()  # all that conditions use
        self.in_reactions: set[str] = set()
        self.always_heard, self.nodes = False, 0
        self.lengths: list[int] = []
        with problems.at(automaton.time_unit.line):
            self.time = Unit.named(automaton.time_unit.unit)
            if self.time.factor_to(SECOND) is None:
                raise Diagnostic(f"{automaton.time_unit.unit} is not a unit of time. Use s, min, h, d or year.")
        problems.raise_any()

    def _know(self, name: str, type: Type, *uses: str) -> None:
        self.names.known[name] = Checked(Name(name=name), type, frozenset(uses))

    def _claim_names(self) -> None:
        automaton = self.automaton
        lines: dict[str, int] = {}
        declared = (automaton.parameters, automaton.inputs, automaton.variables, automaton.definitions)
        named = [(each.line, each.name) for kind in (*declared, automaton.events, automaton.phases) for each in kind]
        named += [(each.line, member) for each in automaton.variables for member in each.members]
        named += [(each.line, each.name) for each in automaton.indicators]
        for line, name in sorted(named):
            if name in _RESERVED:
                self.problems.add(line, f'"{name}" already has a meaning here. Choose another name.')
            elif name in lines:
                self.problems.add(line, f'"{name}" is declared at line {lines[name]} too. Rename one.')
            elif len(lines) == _MOST_NAMES:
                self.problems.add(line, f"an automaton has up to {_MOST_NAMES} names.")
            lines.setdefault(name, line)
        for each in automaton.events[fw.MOST_EVENTS - 1 :]:
            self.problems.add(each.line, f"an automaton has up to {fw.MOST_EVENTS - 1} events.")
        self.problems.raise_any()

    def declare(self) -> None:
        automaton = self.automaton
        self._claim_names()
        self._know("time", Type("number", self.time), rs.TIME)
        for name in (fw.START, *(each.name for each in automaton.events)):
            self._know(name, CONDITION, rs.EVENT, rs.STATE)
        for phase in automaton.phases:
            self._know(phase.name, CONDITION, rs.STATE)
        phases = tuple(phase.name for phase in automaton.phases)
        self.state[fw.PHASE] = fw.State(line=automaton.phases[0].line, name=fw.PHASE, type="category", members=phases)
        self.watches.local |= {each.name for each in automaton.inputs}
        for each in (*automaton.parameters, *automaton.inputs, *self._in_order()):
            with self.problems.at(each.line):
                try:
                    self._declare(each)
                finally:
                    self.names.known.setdefault(each.name, None)

    def _in_order(self) -> list[hca.Variable | hca.Definition]:
        """Each after those that its value needs, and otherwise as written."""
        declared: list[hca.Variable | hca.Definition] = [*self.automaton.variables, *self.automaton.definitions]
        homes = {name: each for each in declared for name in (each.name, *getattr(each, "members", ()))}
        ordered: dict[str, hca.Variable | hca.Definition] = {}

        def visit(each: hca.Variable | hca.Definition, path: tuple[str, ...]) -> None:
            if each.name in path:
                self.problems.add(
                    each.line, f"this needs itself: {' needs '.join((*path[path.index(each.name) :], each.name))}."
                )
            elif len(path) > _MOST_DEPTH:
                self.problems.add(
                    each.line, f"this lies more than {_MOST_DEPTH} definitions deep. Store one in a variable."
                )
            self.problems.raise_any()
            nodes = walk(each.value if isinstance(each, hca.Definition) else each.initial)
            for name in [node.name for node in nodes if isinstance(node, Name)]:
                needed = homes.get(name)
                if needed and needed.name not in ordered and name not in getattr(each, "members", ()):
                    visit(needed, (*path, each.name))
            ordered[each.name] = each

        for each in declared:
            visit(each, ())
        return list(ordered.values())

    def _declare(self, each: hca.Parameter | hca.Input | hca.Variable | hca.Definition) -> None:
        if isinstance(each, hca.Definition):
            value = self._check(each.line, each.value, None, "a definition", {rs.RANDOM})
            self.names.known[each.name] = replace(value, node=Name(name=each.name))
            self.watches.definitions[each.name] = value.node
            self.definitions.append(each.model_copy(update={"value": value.node}))
            return
        type = Type("number", Unit.named(each.unit))
        if not isinstance(each, hca.Variable):
            self._know(each.name, type, each.name)
            if isinstance(each, hca.Parameter) and not (
                (each.least is None or each.least <= each.default) and (each.most is None or each.default <= each.most)
            ):
                raise Diagnostic(f"{each.default:g} lies outside the range that {each.name} can have.")
            return
        if each.members:
            type = Type("category", of=each.name)
            self.names.known |= {name: Checked(Number(value=n), type) for n, name in enumerate(each.members)}
        what = f'the first value of "{each.name}"'
        initial = self._check(each.line, each.initial, None, what, {*_OF_NEIGHBOURS, rs.EVENT})
        if initial.type == CONDITION and not (each.continuous or each.unit or each.members):
            type = CONDITION
        elif type == NUMBER and initial.type.unit and initial.type.unit.powers:
            raise Diagnostic(f'{what} is {initial.type}. Say so: "{each.name} in {initial.type.unit} = ...".')
        self.begin.append(hca.Assignment(line=each.line, variable=each.name, value=converted(initial, type, what).node))
        self._know(each.name, type, rs.STATE, *[rs.MOVING] * each.continuous)
        facts = each.model_dump(include={"line", "name", "continuous", "unit", "members", "description"})
        self.state[each.name] = fw.State(type="truth" if type == CONDITION else type.kind, **facts)

    def _check(self, line: int, node: Expression, wanted: Type | None, what: str, refused: set[str]) -> Checked:
        value = self.names.check(node)
        self.nodes += value.size
        if self.nodes > _MOST_NODES:
            self.problems.add(line, f"with its definitions written out, the automaton has over {_MOST_NODES:,} parts.")
            self.problems.raise_any()
        for use, refusal in _REFUSALS.items():
            if use in refused and value.uses & (_OF_NEIGHBOURS if use == rs.NEIGHBOURS else {use}):
                raise Diagnostic(refusal.format(what))
        if rs.LENGTHS in value.uses:
            self.lengths.append(line)
        if rs.RANDOM in value.uses:
            self.state.setdefault(fw.DRAWS, fw.State(line=line, name=fw.DRAWS, type="number"))
        return converted(value, wanted, what) if wanted else value

    def _condition(self, line: int, node: Expression, what: str, refused: Iterable[str] = _REFUSALS) -> Expression:
        checked = self._check(line, node, CONDITION, what, set(refused))
        self.decisive |= checked.uses
        self.always_heard |= rs.NEIGHBOURS in checked.uses
        return self.watches.condition(checked.node, line)

    def _variable(self, name: str) -> Checked:
        variables = [each.name for each in self.automaton.variables]
        if name == fw.PHASE:
            raise Diagnostic('to change the phase, write "go to" and its name.')
        if name not in variables:
            raise Diagnostic(f'there is no variable "{name}".{did_you_mean(name, variables)}')
        return self.names.check(Name(name=name))

    def regimes(self) -> Iterable[fw.Regime]:
        for phase in self.automaton.phases:
            found: dict[str, fw.Derivative] = {}
            reads_time = False
            for rate in phase.rates:
                with self.problems.at(rate.line):
                    variable = self._variable(rate.variable)
                    if rs.MOVING not in variable.uses or not variable.type.unit:
                        raise Diagnostic(f'"{rate.variable}" is discrete, so it has no ODE. Declare it as continuous.')
                    if rate.variable in found:
                        raise Diagnostic(f'this phase has an ODE for "{rate.variable}" already. Add the two up.')
                    value = self._check(rate.line, rate.value, None, "an ODE", set(_REFUSALS))
                    wanted = Type("number", variable.type.unit / self.time)
                    node = converted(value, wanted, f'the rate of "{rate.variable}"').node
                    latched = self.watches.latched(node, rate.line)
                    if latched != node:
                        self.decisive |= value.uses
                    reads_time |= rs.TIME in self.watches.uses(latched)
                    found[rate.variable] = fw.Derivative(line=rate.line, variable=rate.variable, value=latched)
            if found:
                derivatives = tuple(found.values())
                yield fw.Regime(line=phase.line, phase=phase.name, derivatives=derivatives, reads_time=reads_time)

    def events(self) -> Iterable[hca.Event]:
        yield hca.Event(line=self.automaton.time_unit.line, name=fw.START)
        for each in self.automaton.events:
            with self.problems.at(each.line):
                condition = each.condition and self._condition(each.line, each.condition, "an event's condition")
                yield each.model_copy(update={"condition": condition})

    def selections(self) -> Iterable[fw.Selection]:
        for each in self.automaton.phases:
            with self.problems.at(each.line):
                if each.selected_if:
                    condition = self._condition(each.line, each.selected_if, "a phase's condition")
                    yield fw.Selection(line=each.line, phase=each.name, condition=condition)

    def reactions(self) -> Iterable[fw.Reaction]:
        for each in self.automaton.transitions:
            actions = []
            for action in each.actions:
                with self.problems.at(action.line):
                    actions.append(self._action(action))
            with self.problems.at(each.line):
                trigger, guard = self._trigger(each)
                if each.phase:
                    trigger = call("and", Name(name=each.phase), trigger)
                yield fw.Reaction(line=each.line, trigger=trigger, guard=guard, actions=tuple(actions))

    def _require_event(self, name: str) -> None:
        if name not in (events := [fw.START, *(each.name for each in self.automaton.events)]):
            raise Diagnostic(f'there is no event "{name}".{did_you_mean(name, events)}')

    def _trigger(self, each: hca.Transition) -> tuple[Expression, Expression | None]:
        if each.event is None:
            refused = (rs.ONE_NEIGHBOUR, rs.EVENT, rs.RANDOM)
            return self._condition(each.line, each.guard or TRUE, 'the condition after "when"', refused), None
        self._require_event(each.event)
        event = Name(name=each.event, of_neighbour=each.of_neighbour)
        trigger = OverNeighbours(function="any", arguments=(event,)) if each.of_neighbour else event
        if each.guard is None:
            return trigger, None
        guard = self._check(each.line, each.guard, CONDITION, 'the condition after "if"', {rs.ONE_NEIGHBOUR, rs.RANDOM})
        self.in_reactions |= guard.uses
        return trigger, guard.node

    def _action(self, action: hca.Action) -> hca.Action:
        if isinstance(action, hca.Assignment):
            wanted, what = self._variable(action.variable).type, f'the new value of "{action.variable}"'
            value = self._check(action.line, action.value, wanted, what, {rs.ONE_NEIGHBOUR})
            self.in_reactions |= value.uses
            return action.model_copy(update={"value": value.node})
        if isinstance(action, hca.Signal):
            self._require_event(action.event)
        elif action.phase not in (phases := self.state[fw.PHASE].members):
            raise Diagnostic(f'there is no phase "{action.phase}".{did_you_mean(action.phase, phases)}')
        return action

    def measures(self) -> Iterable[fw.Measure]:
        for each in self.automaton.indicators:
            with self.problems.at(each.line):
                wanted = Type("number", Unit.named(each.unit))
                value = self._check(each.line, each.value, wanted, "an indicator", set(_REFUSALS)).node
                where = each.where and self._check(each.line, each.where, CONDITION, '"where"', set(_REFUSALS)).node
                facts = each.model_dump(include={"line", "name", "statistic", "unit", "description"})
                yield fw.Measure(value=value, where=where, **facts)
        for number, expected in enumerate(self.automaton.expectations):
            with self.problems.at(line := expected.line):
                where = self._check(line, expected.condition, CONDITION, "a warning", set(_REFUSALS)).node
                one, name = Number(value=1), f"warning__{number}"
                yield fw.Measure(
                    line=line, name=name, statistic="total", value=one, where=where, warning=expected.warning
                )

    def outputs(self) -> Iterable[fw.RasterOutput]:
        taken: set[str] = set()
        for each in self.automaton.outputs:
            with self.problems.at(each.line):
                if each.name != fw.PHASE:
                    self._variable(each.name)
                state, file = self.state[each.name], each.file or f"{each.name}.tif"
                if PurePath(file).suffix.lower() not in RASTER_ENDINGS or "/" in file or "\\" in file:
                    raise Diagnostic(f"name a file without folders, which ends in one of {', '.join(RASTER_ENDINGS)}.")
                if taken & {each.name, file}:
                    raise Diagnostic("this variable or this file is an output already. Keep one of the two lines.")
                taken |= {each.name, file}
                key = ", ".join(f"{number} {name}" for number, name in enumerate(state.members))
                about = ": ".join(
                    filter(None, [each.description or state.description or (key and each.name.capitalize()), key])
                )
                yield fw.RasterOutput(line=each.line, name=each.name, file=file, unit=state.unit, description=about)

    def longest_step(self) -> float | None:
        if given := self.automaton.longest_step:
            with self.problems.at(given.line):
                value = self.names.check(Number(value=given.value, unit=given.unit))
                converted(value, Type("number", self.time), "the longest step")
                return given.value * (Unit.named(given.unit).factor_to(self.time) or 1.0)
        return None


def lower(automaton: hca.HybridAutomaton, problems: Problems) -> fw.ProcessModel:
    """Check `automaton`, and turn it into the framework level. Mistakes are raised together through `problems`."""
    lowering = _Lowering(automaton, problems)
    lowering.declare()
    regimes, events = tuple(lowering.regimes()), tuple(lowering.events())
    reactions, selections = tuple(lowering.reactions()), tuple(lowering.selections())
    measures, outputs, longest_step = tuple(lowering.measures()), tuple(lowering.outputs()), lowering.longest_step()
    problems.raise_any()
    given: list[hca.Input | hca.Parameter] = [*automaton.inputs, *automaton.parameters]
    return fw.ProcessModel(
        name=automaton.name,
        description=automaton.description,
        source=problems.file,
        time_unit=automaton.time_unit.unit,
        seconds_per_unit=lowering.time.size,
        measures_lengths=min(lowering.lengths, default=None),
        parameters=automaton.parameters,
        inputs=automaton.inputs,
        state=sorted(lowering.state.values(), key=lambda each: (each.name != fw.PHASE, not each.continuous)),
        definitions=lowering.definitions,
        continuous=fw.ContinuousProcess(regimes=regimes),
        discrete=fw.DiscreteProcess(
            begin=lowering.begin,
            wait_until=tuple(lowering.watches.found.values()),
            events=events,
            reactions=reactions,
            selections=selections,
        ),
        coordinator=fw.Coordinator(
            partners=automaton.neighbourhood,
            wraps=automaton.wraps,
            heard=sorted({each.event for each in automaton.transitions if each.event and each.of_neighbour}),
            always_heard=lowering.always_heard,
            reads_moving_partners=rs.MOVING_NEIGHBOUR in lowering.in_reactions,
            decisive=tuple(each.name for each in given if each.name in lowering.decisive),
            tolerance=automaton.tolerance,
            longest_step=longest_step,
        ),
        measures=measures,
        outputs=outputs,
    )
