"""Writes expressions as source text. Each text can be used as an operand with no more brackets."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import kernel_of
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, Type, is_same_in_memory
from life_engine.compiler.ir.unit import ColumnLayout, TableLayout
from life_engine.kernels import cells, directory, slots

_CHECKED = {"+": "checked_add", "-": "checked_sub", "*": "checked_mul"}
_NOT_IN_MATH = {"abs": "abs", "min": "min", "max": "max", "rint": "np.rint", "ceil": "np.ceil", "floor": "np.floor"}


def block_address(slot: int) -> str:
    """The address of the block that begins at `slot`."""
    return f"(w + {8 * slot})" if slot else "w"


def column_address(column: ColumnLayout, *, shadow: bool = False) -> str:
    """The address of the first value of `column`, or with `shadow` that of the values that other agents see."""
    return f"fixed_int(w, {column.shadow_slot if shadow else column.slot})"


def from_word(code: str, type: Type) -> str:
    """A value of `type`, given the `code` that loads it. A truth value is stored as a number."""
    return f"({code} != 0)" if type is BOOL else code


def _constant(value: bool | int | float | None) -> str:
    text = repr(value)
    if isinstance(value, float) and not math.isfinite(value):
        text = text.replace("inf", "math.inf").replace("nan", "math.nan")
    return f"({text})" if text.startswith("-") else text


class ExpressionWriter:
    """Writes the expressions of one module, and collects the imports that they need."""

    def __init__(self, tables: dict[str, TableLayout], changing_slots: Collection[int]) -> None:
        """`tables` says where each layer's table lies. The module's code sets the `changing_slots`."""
        self.tables, self._changing_slots = tables, changing_slots
        self.imports: set[str] = set()

    def kernel(self, kernel: ir.Kernel) -> str:
        """The name under which the module imports `kernel`."""
        alias = f"{kernel.module.rpartition('.')[2]}_{kernel.name}"
        self.imports.add(f"from {kernel.module} import {kernel.name} as {alias}")
        return alias

    def call(self, native: object, *arguments: object) -> str:
        """A call of the hand-written function `native`, with the text of its `arguments`."""
        return f"{self.kernel(kernel_of(native))}({', '.join(map(str, arguments))})"

    def listed(self, nodes: Iterable[ir.Expression]) -> str:
        """The text of `nodes`, with commas between them."""
        return ", ".join(map(self.text, nodes))

    def item_address(self, node: ir.ReadItem | ir.WriteItem, *, shadow: bool = False) -> str:
        """The address of the column that holds the array's item in `node`, or with `shadow` that of its shadows."""
        first, *others = (self.tables[node.layer].columns[name] for name in node.fields)
        stride = others[0].slot - first.slot if others else 0
        return f"fixed_int(w, {first.shadow_slot if shadow else first.slot} + {stride} * {self.text(node.index)})"

    def is_alive(self, layer: str, row: str) -> str:
        """The test that the agent of `layer` in `row`, which is source text, has not removed itself."""
        return f"(load_uint8({column_address(self.tables[layer].state)}, {row}) != {cells.LEAVING})"

    def text(self, node: ir.Expression) -> str:
        """The source text of `node`."""
        match node:
            case ir.Constant():
                return _constant(node.value)
            case ir.Variable():
                return node.name
            case ir.Bind():
                return f"({node.name} := {self.text(node.value)})"
            case ir.After():
                first = [each for each in node.first if not isinstance(each, ir.Uses)]
                return f"({self.listed([*first, node.value])})[{len(first)}]" if first else self.text(node.value)
            case ir.Convert():
                if is_same_in_memory(node.value.type, node.type):
                    return self.text(node.value)
                return f"{'float' if node.type is FLOAT else 'int'}({self.text(node.value)})"
            case ir.Unary():
                return f"({node.operator}{' ' * (node.operator == 'not')}{self.text(node.operand)})"
            case ir.Binary(checked=True) if node.type is INT and node.operator in _CHECKED:
                return f"{_CHECKED[node.operator]}({self.listed([node.left, node.right])})"
            case ir.Binary():
                return f"({self.text(node.left)} {node.operator} {self.text(node.right)})"
            case ir.Logical():
                return f"({f' {node.operator} '.join(map(self.text, node.operands))})"
            case ir.Choose():
                return f"({self.text(node.then)} if {self.text(node.test)} else {self.text(node.otherwise)})"
            case ir.MakeTuple():
                return f"({self.listed(node.items)},)"
            case ir.TupleItem():
                return f"{self.text(node.items)}[{self.text(node.index)}]"
            case ir.CallMath():
                return f"{_NOT_IN_MATH.get(node.name, f'math.{node.name}')}({self.listed(node.arguments)})"
            case ir.CallKernel():
                return f"{self.kernel(node.kernel)}({self.listed(node.arguments)})"
            case ir.Call():
                return f"{node.function}({', '.join(['w', *map(self.text, node.arguments)])})"
        return self._read(node)

    def _read(self, node: ir.Expression) -> str:
        match node:
            case ir.BlockAddress():
                return block_address(node.slot)
            case ir.ReadSlot():
                how = "get" if node.slot in self._changing_slots else "fixed"
                return from_word(f"{how}_{'float' if node.type is FLOAT else 'int'}(w, {node.slot})", node.type)
            case ir.CurrentRow():
                return f"get_int(w, {slots.ROW})"
            case ir.ReadField():
                column = self.tables[node.layer].columns[node.field]
                address = column_address(column, shadow=node.shadow)
                return from_word(f"load_{column.dtype}({address}, {self.text(node.row)})", node.type)
            case ir.ReadItem():
                dtype = self.tables[node.layer].columns[node.fields[0]].dtype
                address = self.item_address(node, shadow=node.shadow)
                return from_word(f"load_{dtype}({address}, {self.text(node.row)})", node.type)
            case ir.FindAgent():
                rows = block_address(self.tables[node.target].directory_slot)
                return self.call(directory.find, rows, self.text(node.id))
            case ir.IsAlive():
                return self.is_alive(node.layer, self.text(node.row))
            case ir.Uses():
                return "None"
        raise NotImplementedError(type(node).__name__)
