"""Checks the values in a script, and works out the types of its variables from how they are used.

`node` is always the part of the script to check. Whatever is wrong with it raises ScriptError.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.syntax import Atom, Form, Node, ScriptError, excerpt
from life_engine.behaviour.language.tree import Call, Constant, Expression, Named, Operation, Variable
from life_engine.behaviour.language.vocabulary import AGENT, BOOL, FLOAT, INT, NUMBERS, TEXT, ValueType, find_spelling

MAX_OPERANDS = 16
_ANY = MAX_OPERANDS
OPERATORS = {  # the fewest and the most operands
    **dict.fromkeys(("and", "or", "+", "-", "*", "min", "max"), (1, _ANY)),
    **dict.fromkeys(("/", "mod", "=", "<", "<=", ">", ">="), (2, 2)),
    **dict.fromkeys(("not", "abs"), (1, 1)),
}


class Values:
    """The type checker of one scenario or meta-scenario.

    Attributes:
        types: The variables' types so far. It grows with each pass over the script, until a pass finds nothing new.
    """

    def __init__(
        self, variables: Mapping[str, Atom], agents: Mapping[str, ValueType] | None, cue: Callable[[Form], Call]
    ) -> None:
        """Start with the types that the first values show.

        Args:
            variables: The declared variables, with their first values.
            agents: For a meta-scenario, the types of the layers and named agents. None for a scenario.
            cue: Checks a form that begins with "?".
        """
        self._first, self._agents, self._cue = variables, agents, cue
        self.types = {
            name: _literal(first).type
            for name, first in variables.items()
            if first.kind == "number" or first.value is True
        }

    def settle(self) -> None:
        """Give each variable that still has no type the type of its first value."""
        for name, first in self._first.items():
            self.types.setdefault(name, _literal(first).type)

    def first_value(self, name: str) -> Constant:
        """The value with which the variable `name` starts, converted to its type. Call `settle` first."""
        first, type = self._first[name], self.types[name]
        if type == TEXT and self._agents is None:
            raise ScriptError(first.location, f'An agent cannot keep a word. Use "{name}" where a choice is asked for.')
        if first.value is False and type.kind != "bool":  # the paper's way to say "nothing yet"
            zero = {"int": 0, "float": 0.0, "text": "", "enum": next(iter(type.choices), "")}
            return Constant(zero.get(type.kind), type)  # type: ignore[arg-type]
        if not isinstance(value := self._converted(_literal(first), type, first), Constant):
            raise ScriptError(first.location, "A variable for agents starts as #f.")
        return value

    def is_variable(self, node: Node) -> bool:
        """Whether `node` is a declared variable, or a symbol that begins with "$"."""
        return isinstance(node, Atom) and node.kind == "symbol" and (node.value in self._first or node.source[0] == "$")

    def _declared(self, node: Node) -> str:
        name = str(node.value) if isinstance(node, Atom) and node.kind == "symbol" else excerpt(node)
        if name not in self._first:
            advice = did_you_mean(name, self._first) or f" Declare it, as in (&pattern ({name} #f))."
            raise ScriptError(node.location, f'There is no variable "{name}".{advice}')
        return name

    def type_of(self, node: Node) -> ValueType | None:
        """The type of the variable `node`, or None if it is not known yet."""
        return self.types.get(self._declared(node))

    def bind(self, node: Node, type: ValueType) -> Variable:
        """Check that the variable `node` can take a value of this `type`, and return the variable.

        Its type is widened if needed: from whole numbers to floats, and in a meta-scenario to agents of any layer.
        """
        name = self._declared(node)
        known = self.types.setdefault(name, type)
        if known in NUMBERS and type in NUMBERS:
            self.types[name] = FLOAT if FLOAT in (known, type) else INT
        elif known != type and known.kind == type.kind == "agent" and self._agents is not None:
            self.types[name] = AGENT
        elif known != type:
            raise ScriptError(node.location, f'"{name}" holds {known}, so it cannot take {type}.')
        return Variable(name, self.types[name])

    def condition(self, node: Node) -> Expression:
        """Check `node` as a truth value. An agent counts as true, and no agent as false."""
        if isinstance(node, Atom) and node.value == "otherwise" and node.kind == "symbol":
            return Constant(True, BOOL)
        value = self.value(node)
        if value.type.kind == "agent":
            return Operation("present", (value,), BOOL)
        if value.type == TEXT and isinstance(node, Atom):
            advice = did_you_mean(str(node.value), ["#t", "otherwise", *self._first])
            raise ScriptError(
                node.location, f"{excerpt(node)} is not a guard. Put a cue in brackets, as in (?cue).{advice}"
            )
        return self._converted(value, BOOL, node)

    def value(self, node: Node, wanted: ValueType | None = None) -> Expression:
        """Check `node` as a value, and convert it to the type `wanted` unless that is None."""
        found = self._form(node) if isinstance(node, Form) else self._atom(node, wanted)
        return found if wanted is None else self._converted(found, wanted, node)

    def _atom(self, atom: Atom, wanted: ValueType | None) -> Expression:
        if atom.kind == "keyword":
            raise ScriptError(atom.location, f"A value is missing before {atom.source}.")
        if self.is_variable(atom):
            name = self._declared(atom)
            keeps_words = self._agents is not None and self._first[name].word is not None
            if wanted and wanted != AGENT and not keeps_words:
                self.types.setdefault(name, wanted)
            if name not in self.types:
                raise ScriptError(
                    atom.location, f'The type of "{name}" is not known. Give it a first value that shows it.'
                )
            return Variable(name, self.types[name])
        if (
            wanted is None
            and atom.kind == "symbol"
            and self._agents
            and (known := find_spelling(atom.source, self._agents))
        ):
            return Named(known, self._agents[known])
        return _literal(atom)

    def _converted(self, value: Expression, wanted: ValueType, node: Node) -> Expression:
        have, meta = value.type, self._agents is not None
        if have == wanted or (have.kind == wanted.kind == "agent" and meta and "" in (have.name, wanted.name)):
            return value
        if (have, wanted) == (INT, FLOAT):
            if isinstance(value, Constant) and isinstance(value.value, int):
                return Constant(float(value.value), FLOAT)
            return Operation("float", (value,), FLOAT)
        if isinstance(value, Constant) and value.value is False and wanted.kind == "agent":
            return Constant(None, wanted)
        if isinstance(value, Constant) and have == TEXT and isinstance(word := value.value, str):
            if wanted.kind == "enum":
                if (member := find_spelling(word, wanted.choices)) is None:
                    advice = did_you_mean(word, [*(each.lower() for each in wanted.choices), *self._first])
                    raise ScriptError(node.location, f'"{word}" is not {wanted}.{advice}')
                return Constant(member, wanted)
            if wanted.kind == "agent" and self._agents is not None:
                if (known := find_spelling(word, self._agents)) is None:
                    advice = did_you_mean(word, [*self._agents, *self._first])
                    raise ScriptError(node.location, f'No agent, crowd, layer or variable is named "{word}".{advice}')
                return self._converted(Named(known, self._agents[known]), wanted, node)
        if meta and have == TEXT and wanted.kind == "enum":
            return Operation("choice", (value,), wanted)
        bare = isinstance(node, Atom) and node.kind == "symbol" and isinstance(value, Constant)
        advice = did_you_mean(node.source, self._first) if bare else ""
        raise ScriptError(node.location, f"This must be {wanted}, but {excerpt(node)} is {have}.{advice}")

    def _form(self, form: Form) -> Expression:
        head, operands = form.head, form.items[1:]
        if head.startswith("?"):
            if (call := self._cue(form)).binds or call.layers:
                raise ScriptError(
                    form.location, f"This {head} must be a whole guard, or stand directly in its (and ...)."
                )
            return call
        if head not in OPERATORS:
            advice = " A guard changes nothing." if head.endswith("!") or head.startswith("!") else ""
            advice = advice or did_you_mean(head, OPERATORS) + " A cue begins with ?."
            raise ScriptError(form.location, f'"{head or excerpt(form)}" is not a cue or an operator.{advice}')
        fewest, most = OPERATORS[head]
        if not fewest <= len(operands) <= most:
            count = f"{fewest} to {most} values" if most > fewest else f"{fewest} value{'s' * (fewest > 1)}"
            raise ScriptError(form.location, f'"{head}" takes {count}.')
        if head in ("and", "or", "not"):
            return Operation(head, tuple(map(self.condition, operands)), BOOL)
        if head == "=":
            left, right = sorted(operands, key=lambda each: isinstance(each, Atom) and not self.is_variable(each))
            return self.equal(self.value(left), right)
        values = [self._number(each) for each in operands]
        type = FLOAT if head == "/" or any(each.type == FLOAT for each in values) else INT
        if head in ("/", "mod") and isinstance(values[1], Constant) and not values[1].value:
            raise ScriptError(operands[1].location, "Nothing can be divided by 0.")
        alike = tuple(self._converted(each, type, node) for each, node in zip(values, operands, strict=True))
        return Operation(head, alike, BOOL if head[0] in "<>" else type)

    def _number(self, node: Node) -> Expression:
        return value if (value := self.value(node)).type == INT else self._converted(value, FLOAT, node)

    def equal(self, left: Expression, node: Node) -> Expression:
        """The test whether `left` equals the value of `node`. A whole number may be compared with a float."""
        if left.type not in NUMBERS:
            return Operation("=", (left, self.value(node, left.type)), BOOL)
        right = self._number(node)
        type = FLOAT if FLOAT in (left.type, right.type) else INT
        return Operation("=", (self._converted(left, type, node), self._converted(right, type, node)), BOOL)

    def assignment(self, form: Form) -> Call:
        """Check a `form` of the shape (set! VARIABLE VALUE)."""
        if len(form.items) != 3:
            raise ScriptError(form.location, "Write it as (set! VARIABLE VALUE).")
        _, target, given = form.items
        known = self.type_of(target)
        vague = isinstance(given, Atom) and not self.is_variable(given) and given.kind != "number"
        value = self.value(given, known if vague else None)
        if known is None and isinstance(value, Constant) and (value.value is False or value.type == TEXT):
            raise ScriptError(target.location, f"The type of {excerpt(target)} is not known.")
        variable = self.bind(target, value.type)
        options = {"value": self._converted(value, variable.type, given)}
        return Call("set!", form.location, excerpt(form), options=options, binds={"value": variable})


def _literal(atom: Atom) -> Constant:
    if atom.kind == "number":
        return Constant(atom.value, INT if isinstance(atom.value, int) else FLOAT)
    return Constant(atom.value, BOOL if atom.kind == "bool" else TEXT)
