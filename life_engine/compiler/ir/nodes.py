"""The expressions and statements of the intermediate form.

Parts are evaluated in the order of a node's fields, unless its docstring says otherwise. Agents' fields are named, not
addressed: only the back end knows how a column is stored.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal

from life_engine.base.event_kinds import EventKind
from life_engine.compiler.ir.types import Type


@dataclass(frozen=True)
class Node:
    """An expression or a statement. `line` is the line of the user's code to name if this node fails."""

    line: int = dataclasses.field(default=0, kw_only=True)


@dataclass(frozen=True)
class Expression(Node):
    """Something that gives a value of `type`."""

    type: Type


@dataclass(frozen=True)
class Constant(Expression):
    """A value that is known before the run."""

    value: bool | int | float | None


@dataclass(frozen=True)
class Variable(Expression):
    """The value of a parameter, local variable or temporary."""

    name: str


@dataclass(frozen=True)
class Bind(Expression):
    """Gives `value`, and also stores it in a variable, like Python's `:=`."""

    name: str
    value: Expression


@dataclass(frozen=True)
class After(Expression):
    """Evaluates all of `first` for their effects, and then gives `value`."""

    first: tuple[Expression, ...]
    value: Expression


@dataclass(frozen=True)
class Convert(Expression):
    """A value as a wider number, or as another type that is the same in memory."""

    value: Expression


@dataclass(frozen=True)
class Unary(Expression):
    """An operator with one operand."""

    operator: Literal["-", "~", "not"]
    operand: Expression


@dataclass(frozen=True)
class Binary(Expression):
    """Arithmetic or a comparison, with Python's symbol. If `checked`, an overflow or a divisor of 0 is an error."""

    operator: str
    left: Expression
    right: Expression
    checked: bool = False


@dataclass(frozen=True)
class Logical(Expression):
    """`and` or `or`. It stops at the first operand that decides, and gives that one."""

    operator: Literal["and", "or"]
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Choose(Expression):
    """Evaluates only `then` if the test holds, and only `otherwise` if not."""

    test: Expression
    then: Expression
    otherwise: Expression


@dataclass(frozen=True)
class MakeTuple(Expression):
    """A tuple of one or more values."""

    items: tuple[Expression, ...]


@dataclass(frozen=True)
class TupleItem(Expression):
    """One item of a tuple. If `checked`, the index may lie outside it, which is an error."""

    items: Expression
    index: Expression
    checked: bool = False


@dataclass(frozen=True)
class CallMath(Expression):
    """A function of Python's `math`, or one of abs, min, max and rint. It never fails."""

    name: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Kernel:
    """One of the engine's hand-written native functions, by its module and name."""

    module: str
    name: str
    can_fail: bool
    draws: bool


@dataclass(frozen=True)
class CallKernel(Expression):
    """A call of a hand-written native function."""

    kernel: Kernel
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Expression):
    """A call of another function of the same unit."""

    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class BlockAddress(Expression):
    """The address of the block that begins at a slot."""

    slot: int


@dataclass(frozen=True)
class ReadSlot(Expression):
    """A number of the model or of a layer. It stays the same while native code runs, unless a WriteSlot sets it."""

    slot: int


@dataclass(frozen=True)
class CurrentRow(Expression):
    """The row of the agent whose code is running."""


@dataclass(frozen=True)
class ReadField(Expression):
    """A field of the agent in a row. Through a `shadow`, it has the value from the beginning of the phase."""

    layer: str
    field: str
    row: Expression
    shadow: bool


@dataclass(frozen=True)
class ReadItem(Expression):
    """An item of an array, whose items are the columns `fields`. The index has been checked."""

    layer: str
    fields: tuple[str, ...]
    index: Expression
    row: Expression
    shadow: bool


@dataclass(frozen=True)
class FindAgent(Expression):
    """In a simultaneous phase, the row in the layer `target` of the agent with an id, or -1 if that agent is gone."""

    target: str
    id: Expression


@dataclass(frozen=True)
class IsAlive(Expression):
    """Whether the real agent in a row has not removed itself."""

    layer: str
    row: Expression


Use = Literal[
    "query", "claim", "edit", "call", "write", "refer", "spawn", "remove", "list", "draw", "find", "schedule", "cancel",
    "link", "own_link", "far_link", "test_link", "route", "count",
]  # fmt: skip


@dataclass(frozen=True)
class Uses(Expression):
    """Does nothing. It declares what the kernels near it do to a layer, since no pass can look into a kernel.

    "query" looks for the layer's agents, "claim" asks for one of its empty cells, "edit" changes its data, and "call"
    has the engine call its remote method number `handler`. "write" changes its `field`, and "refer" follows that field
    to the agents of the layer `target`. "spawn" and "remove" do so at once. "list" needs all its agents, "draw" takes
    one of them at random, and "find" takes one by id. "schedule" queues an `event`, and "cancel" drops one. "link"
    follows the layer's links to the agents of `target`. "own_link" looks at an agent's own links, on the side at
    `slot`, and "far_link" at others, which "test_link" only counts or tests for. "route" finds routes in a network, and
    "count" counts the travellers on its edges.
    """

    how: Use
    layer: str
    handler: int = 0
    field: str = ""
    target: str = ""
    event: EventKind | None = None
    slot: int = 0


@dataclass(frozen=True)
class Statement(Node):
    """One step of a function."""


Block = tuple[Statement, ...]


@dataclass(frozen=True)
class Assign(Statement):
    """Stores a value in a variable of the same type."""

    name: str
    value: Expression


@dataclass(frozen=True)
class Evaluate(Statement):
    """Evaluates an expression for its effects."""

    value: Expression


@dataclass(frozen=True)
class WriteField(Statement):
    """Sets a field of the real agent in a row. The value is known to fit the field.

    If it `is_birth`, the agent has just been added in a turn, so the field does not count as one that changes.
    """

    layer: str
    field: str
    row: Expression
    value: Expression
    is_birth: bool = False


@dataclass(frozen=True)
class WriteSlot(Statement):
    """Sets a number of the model or of a layer, in a turn."""

    slot: int
    value: Expression


@dataclass(frozen=True)
class WriteItem(Statement):
    """Sets an item of an array, whose items are the columns `fields`. The index has been checked."""

    layer: str
    fields: tuple[str, ...]
    index: Expression
    row: Expression
    value: Expression


@dataclass(frozen=True)
class Remove(Statement):
    """Marks the real agent in a row, which then dies when the phase ends."""

    layer: str
    row: Expression


@dataclass(frozen=True)
class Spawn(Statement):
    """Queues a birth. `values` has one for each field after the id."""

    layer: str
    values: tuple[Expression, ...]


@dataclass(frozen=True)
class Send(Statement):
    """Queues a call of the remote method number `handler` on the agent in a row."""

    layer: str
    handler: int
    row: Expression
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class If(Statement):
    """Runs one of two blocks."""

    test: Expression
    then: Block
    otherwise: Block = ()


@dataclass(frozen=True)
class While(Statement):
    """Repeats: run `head`, leave unless the test holds, run `body`. `otherwise` follows unless a Break left it."""

    head: Block
    test: Expression
    body: Block
    otherwise: Block = ()


@dataclass(frozen=True)
class ForRange(Statement):
    """Counts in a variable as Python's `range(*bounds)` does. If `checked`, the step may be 0, which is an error."""

    name: str
    bounds: tuple[Expression, ...]
    checked: bool
    body: Block
    otherwise: Block = ()


@dataclass(frozen=True)
class ForItems(Statement):
    """Gives a variable each item of a tuple in turn. All items have one type."""

    name: str
    items: Expression
    body: Block
    otherwise: Block = ()


@dataclass(frozen=True)
class Break(Statement):
    """Leaves the innermost loop."""


@dataclass(frozen=True)
class Continue(Statement):
    """Starts the innermost loop's next round."""


@dataclass(frozen=True)
class Return(Statement):
    """Leaves the function. The value is a constant or a temporary, so it cannot fail."""

    value: Expression


@dataclass(frozen=True)
class Placeholder:
    """Where a message shows the next of its values.

    Attributes:
        type: How the value is stored.
        specification: What follows the colon in an f-string.
        choices: For a member of an enum, the text of each member.
        is_text: Whether the value is the code of a text.
    """

    type: Type
    specification: str = ""
    choices: tuple[str, ...] = ()
    is_text: bool = False


@dataclass(frozen=True)
class Message:
    """The text of an error. Native code cannot format text, so it only stores the values for the placeholders."""

    error: str
    parts: tuple[str | Placeholder, ...]


@dataclass(frozen=True)
class Raise(Statement):
    """Fails with a message, which has a placeholder for each value."""

    message: Message
    values: tuple[Expression, ...]


@dataclass(frozen=True)
class NoteLine(Statement):
    """Records `line` as the place of this function in a traceback, or no place for 0. A pass adds these."""


@dataclass(frozen=True)
class EnterCall(Statement):
    """Begins a call of a recursive function. If it `counts` towards the depth, it fails where that is too great."""

    counts: bool


@dataclass(frozen=True)
class LeaveCall(Statement):
    """Ends the call that an EnterCall began, and notes the caller's line again."""

    counts: bool


Loop = While | ForRange | ForItems
