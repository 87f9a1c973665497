"""The plain reference: the loop of the paper's Figure 10, which takes every cell through every event.

It reads the formalism level itself, in SI units, and integrates all cells as one system with SciPy's DOP853. It knows
no watches, no queue and no generated code: an event is any comparison in any condition of any cell that turns.
"""

import functools
import itertools
import operator

import numpy as np
from scipy.integrate import DOP853

from life_engine.base.expressions.dimensions import Unit

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FUNCTIONS = COMPARISONS | {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
FUNCTIONS |= {"==": np.equal, "!=": np.not_equal, "and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
FUNCTIONS |= {"if": np.where, "in": lambda a, *others: np.any([a == each for each in others], axis=0)}
FUNCTIONS |= {"min": np.minimum, "max": np.maximum, "atan": np.arctan, "round": np.rint}


@functools.cache
def size(unit):
    return Unit.named(unit).size


class Plain:
    def __init__(self, automaton, shape, cell_size, inputs):
        self.automaton, self.shape, self.now = automaton, shape, 0.0
        self.unit = size(automaton.time_unit.unit)
        self.definitions = {each.name: each.value for each in automaton.definitions}
        self.phases = [each.name for each in automaton.phases]
        self.moving = [each.name for each in automaton.variables if each.continuous]
        row, column = np.indices(shape)
        self.known = {"true": True, "false": False, "infinity": np.inf, "nodata": np.nan, "time": 0.0, "phase": row * 0}
        self.known |= {"row": row, "column": column, "rows": shape[0], "columns": shape[1], "cell_size": cell_size}
        self.known |= {"x": (column + 0.5) * cell_size, "y": (shape[0] - row - 0.5) * cell_size}
        self.known |= {each.name: each.default * size(each.unit) for each in automaton.parameters}
        self.give(inputs)
        self.present = ~np.isnan(sum((self.known[each.name] for each in automaton.inputs), np.zeros(shape)))
        self.holds = {each.name: False for each in automaton.events}
        self.seen = None
        for each in automaton.variables:
            self.known |= {name: number for number, name in enumerate(each.members)}
            self.known[each.name] = np.broadcast_to(self.value(each.initial, self.known), shape)
        self.select()
        self.settle({"start": True})

    def give(self, inputs):
        units = {each.name: each.unit for each in self.automaton.inputs}
        self.known |= {name: np.asarray(values, float) * size(units[name]) for name, values in inputs.items()}

    def __getitem__(self, name):
        units = {each.name: each.unit for each in self.automaton.variables}
        return np.where(self.present, self.known[name] / size(units.get(name, "")), np.nan)

    def shifted(self, values, offset):
        return np.roll(np.broadcast_to(values, self.shape), (offset[1], -offset[0]), (0, 1))

    def value(self, node, own, offset=None):
        if node.kind == "number":
            return node.value * size(node.unit)
        if node.kind == "neighbours":
            return self.summary(node, own)
        if node.kind == "call":
            function = FUNCTIONS.get(node.function) or getattr(np, node.function)
            result = function(*(self.value(each, own, offset) for each in node.arguments))
            if self.seen is not None and node.function in COMPARISONS:
                self.seen.append(np.broadcast_to(result, self.shape) & self.present)
            return result
        if node.of_neighbour:
            return self.shifted(self.value(node.model_copy(update={"of_neighbour": False}), self.known), offset)
        if node.name in self.definitions:
            return self.value(self.definitions[node.name], own, offset)
        if node.name in ("distance", "bearing"):
            return (
                np.hypot(*offset) * own["cell_size"] if node.name == "distance" else np.arctan2(*offset) % (2 * np.pi)
            )
        return own["phase"] == self.phases.index(node.name) if node.name in self.phases else own[node.name]

    def exists(self, offset):
        row, column = self.known["row"] - offset[1], self.known["column"] + offset[0]
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return self.shifted(self.present, offset) & (inside | self.automaton.wraps)

    def summary(self, node, own):
        def stacked(part):
            return np.array([np.broadcast_to(self.value(part, own, each), self.shape) for each in offsets])

        offsets = self.automaton.neighbourhood
        counted = np.array([self.exists(each) for each in offsets]) & (stacked(node.where) if node.where else True)
        values = stacked(node.arguments[0]).astype(float)
        if node.function == "pick":
            best = np.where(counted, stacked(node.arguments[1]), -np.inf).argmax(axis=0)
            return np.take_along_axis(values, best[None], 0)[0]
        total, number = values.sum(axis=0, where=counted), counted.sum(axis=0)
        extremes = {
            "least": values.min(0, initial=np.inf, where=counted),
            "most": values.max(0, initial=-np.inf, where=counted),
        }
        sums = {"any": total > 0, "all": total == number, "count": total, "sum": total, "mean": total / number}
        return (sums | extremes)[node.function]

    def select(self):
        before = chosen = self.known["phase"]
        for number, phase in reversed(list(enumerate(self.automaton.phases))):
            if phase.selected_if:
                chosen = np.where(self.value(phase.selected_if, self.known), number, chosen)
        self.known["phase"] = chosen
        return (chosen != before)[self.present].any()

    def fires(self, transition):
        fires = self.present & (self.value(transition.guard, self.known) if transition.guard else True)
        if transition.phase:
            fires = fires & (self.known["phase"] == self.phases.index(transition.phase))
        if transition.of_neighbour:
            heard = [
                self.shifted(self.known[transition.event], each) & self.exists(each)
                for each in self.automaton.neighbourhood
            ]
            return fires & np.any(heard, axis=0)
        return fires & self.known[transition.event] if transition.event else fires

    def settle(self, signals):
        going = True
        while going:
            self.known["start"] = signals.get("start", False)
            for event in self.automaton.events:
                holds = self.value(event.condition, self.known) if event.condition else False
                self.known[event.name] = (holds & np.logical_not(self.holds[event.name])) | signals.get(
                    event.name, False
                )
                self.holds[event.name] = holds
            new, signals, going = dict(self.known), {}, False
            for transition, fires in [(each, self.fires(each)) for each in self.automaton.transitions]:
                going |= fires.any()
                for action in transition.actions if fires.any() else ():
                    if action.kind == "assign":
                        new[action.variable] = np.where(fires, self.value(action.value, new), new[action.variable])
                    elif action.kind == "go":
                        new["phase"] = np.where(fires, self.phases.index(action.phase), new["phase"])
                    else:
                        signals[action.event] = signals.get(action.event, False) | fires
            self.known = new
            going |= self.select()

    def enter(self, time, state):
        self.known |= dict(zip(self.moving, state.reshape(-1, *self.shape), strict=True)) | {"time": time * self.unit}

    def rates(self, time, state):
        self.enter(time, state)
        rates = np.zeros((len(self.moving), *self.shape))
        for number, phase in enumerate(self.automaton.phases):
            for rate in phase.rates:
                here = (self.known["phase"] == number) & self.present
                np.copyto(rates[self.moving.index(rate.variable)], self.value(rate.value, self.known), where=here)
        return rates.ravel() * self.unit

    def comparisons(self, time, state):
        self.enter(time, state)
        automaton, self.seen = self.automaton, []
        guards = [each.guard for each in automaton.transitions if not each.event]
        for condition in (
            *guards,
            *(e.condition for e in automaton.events),
            *(e.selected_if for e in automaton.phases),
        ):
            if condition:
                self.value(condition, self.known)
        seen, self.seen = np.array(self.seen).tobytes(), None
        return seen

    def first(self, curve, before, after, is_past):
        while before < (middle := (before + after) / 2) < after:
            before, after = (before, middle) if is_past(self.comparisons(middle, curve(middle))) else (middle, after)
        return after

    def wait_until_an_event(self, horizon):
        state = np.nan_to_num(np.array([self.known[name] for name in self.moving], float).ravel())
        sides, solver = (
            self.comparisons(self.now, state),
            DOP853(self.rates, self.now, state, horizon, rtol=1e-12, atol=1e-16),
        )
        while solver.status == "running":
            solver.step()
            curve = solver.dense_output()
            times = np.linspace(solver.t_old, solver.t + 1e-10 * max(1, horizon) * (solver.t == horizon), 5)
            for before, after in itertools.pairwise(times):
                if self.comparisons(after, curve(after)) != sides:
                    time = self.first(curve, before, after, sides.__ne__)
                    limit = time + 1e-10 * max(1, time)
                    if (later := self.comparisons(limit, curve(limit))) != self.comparisons(time, curve(time)):
                        time = self.first(curve, time, limit, later.__eq__)
                    return time, curve(time)
        return horizon, solver.y

    def run(self, horizon):
        self.settle({})
        while self.now < horizon:
            self.now, state = self.wait_until_an_event(horizon)
            self.enter(self.now, state)
            self.settle({})
        return self
