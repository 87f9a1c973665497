"""Writes the instructions for the statements of one function."""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import partial

from life_engine.native.definitions import Definition
from life_engine.native.expressions import ExpressionWriter
from life_engine.native.values import FLOAT, Array, Number, Unsupported, Value, constant, number


class StatementWriter:
    """Writes the body of a function."""

    def __init__(self, definition: Definition, expressions: ExpressionWriter) -> None:
        """Prepare to write the function of this `definition`, with the writer of its `expressions`."""
        self._definition, self._expressions, self._code = definition, expressions, expressions.code
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` lead

    def write(self, arguments: tuple[Value, ...]) -> None:
        """Write the whole body, for these `arguments`. Raises Unsupported, with the file and the line."""
        for parameter, value in zip(self._definition.tree.args.args, arguments, strict=True):
            self.take(parameter.arg, value)
        self.block(self._definition.tree.body)
        if self._code.is_reachable:
            self._end()

    def take(self, name: str, value: Value) -> None:
        """Give the parameter `name` its `value`."""
        self._expressions.assign(name, value)

    def _end(self) -> None:
        if self._definition.result is None:
            self.leave(None)
        else:
            self._code.fail(SystemError, f"{self._definition.function.__name__} has ended with no result")

    def block(self, statements: list[ast.stmt]) -> None:
        """Write these `statements`, as far as they can be reached."""
        for statement in statements:
            if not self._code.is_reachable:
                return
            try:
                self.statement(statement)
            except Unsupported as error:
                if not hasattr(error, "__notes__"):
                    function = self._definition.function
                    error.add_note(f"in {function.__name__}, {function.__code__.co_filename}:{statement.lineno}")
                raise

    def statement(self, node: ast.stmt) -> None:
        """Write the statement `node`."""
        expressions, code = self._expressions, self._code
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr():
                expressions.value(node.value)
            case ast.Assign():
                value = expressions.value(node.value)
                for target in node.targets:
                    self._assign(target, value)
            case ast.AnnAssign(value=ast.expr() as given):
                value = expressions.value(given)
                is_float = isinstance(node.annotation, ast.Name) and node.annotation.id == "float"
                self._assign(node.target, code.convert(value, FLOAT) if is_float else value)
            case ast.AugAssign():
                self._update(node)
            case ast.If():
                then, otherwise = (partial(self.block, each) for each in (node.body, node.orelse))
                test = code.truth(expressions.value(node.test))
                expressions.either(test, then, otherwise, is_seldom=isinstance(node.body[-1], ast.Raise))
            case ast.While(orelse=[]):
                self.repeat(
                    node, lambda: code.truth(expressions.value(node.test)), partial(self.block, node.body), lambda: None
                )
            case ast.For(orelse=[]):
                self._for(node)
            case ast.Continue() | ast.Break():
                code.jump(self._loops[-1][isinstance(node, ast.Break)])
            case ast.Return():
                self.leave(code.convert(expressions.value(node.value) if node.value else None, self._definition.result))
            case ast.Raise(ast.Call(kind, given, [])):
                arguments = (
                    each.value if isinstance(each, ast.Constant) else expressions.global_value(each) for each in given
                )
                code.fail(expressions.global_value(kind), *arguments)
            case _:
                raise Unsupported(f"{type(node).__name__} cannot be compiled in this form")

    def leave(self, value: Value) -> None:
        """Return `value`."""
        self._code.leave(value)

    def _assign(self, target: ast.expr, value: Value) -> None:
        expressions, code = self._expressions, self._code
        match target:
            case ast.Name("_"):
                pass
            case ast.Name():
                expressions.assign(target.id, value)
            case ast.Tuple() if isinstance(value, tuple) and len(value) == len(target.elts):
                for each, item in zip(target.elts, value, strict=True):
                    self._assign(each, item)
            case ast.Subscript(slice=ast.Slice()):
                part = expressions.array(target)
                self._count(
                    target, part.size, lambda at: code.store(part.dtype, part.address, at, number(value), "any")
                )
            case ast.Subscript():
                array = expressions.array(target.value)
                code.store(array.dtype, array.address, expressions.index(target.slice), number(value), "any")
            case _:
                raise Unsupported(f"this value cannot be assigned to {ast.unparse(target)}")

    def _update(self, node: ast.AugAssign) -> None:
        expressions, code = self._expressions, self._code
        if isinstance(node.target, ast.Subscript):
            array, index = expressions.array(node.target.value), expressions.index(node.target.slice)
            before = code.load(array.dtype, array.address, index, "any")
            after = expressions.binary(node.op, before, expressions.number(node.value))
            code.store(array.dtype, array.address, index, after, "any")
        else:
            before = expressions.number(node.target)
            self._assign(node.target, expressions.binary(node.op, before, expressions.number(node.value)))

    def repeat(
        self, node: ast.AST, test: Callable[[], Number], body: Callable[[], None], step: Callable[[], None]
    ) -> None:
        """Write the loop `node`: `body` and `step` run while `test` holds. `continue` leads to the step."""
        code = self._code
        head, inside, tail, after = (code.label() for _ in range(4))
        code.jump(head)
        code.begin(head)
        code.branch(test(), inside, after)
        if code.begin(inside):
            self._loops.append((tail, after))
            body()
            self._loops.pop()
            code.jump(tail)
        if code.begin(tail):
            step()
            code.jump(head)
        code.begin(after)

    def _for(self, node: ast.For) -> None:
        expressions, code = self._expressions, self._code

        def run(item: Value) -> None:
            self._assign(node.target, item)
            self.block(node.body)

        if isinstance(node.iter, ast.Call) and expressions.global_value(node.iter.func) is range:
            bounds = [expressions.index(each) for each in node.iter.args]
            self._count(node, bounds[len(bounds) > 1], run, *bounds[:1] * (len(bounds) > 1), *bounds[2:])
        elif isinstance(items := expressions.value(node.iter), Array):
            self._count(node, items.size, lambda at: run(code.load(items.dtype, items.address, at, "any")))
        elif isinstance(items, tuple):
            self._count(node, constant(len(items)), lambda at: run(expressions.pick(node.iter, items, at)))
        else:
            raise Unsupported(f"{ast.unparse(node.iter)} has no items")

    def _count(
        self,
        node: ast.AST,
        stop: Number,
        body: Callable[[Number], None],
        start: Number = constant(0),  # noqa: B008
        step: Number = constant(1),  # noqa: B008
    ) -> None:
        """Write a loop that gives `body` each number of `range(start, stop, step)`."""
        expressions, code, counter = self._expressions, self._code, (node, "counter")
        if not step.known:
            code.fail_if(code.compare("==", step, constant(0)), ValueError, "range() arg 3 must not be zero")

        def now() -> Number:
            return number(expressions.read(counter))

        def goes_on() -> Number:
            if step.known:
                return code.compare("<" if step.known > 0 else ">", now(), stop)
            is_rising = code.compare(">", step, constant(0))
            return code.select(is_rising, code.compare("<", now(), stop), code.compare(">", now(), stop))

        def advance() -> None:
            is_short = step.known and abs(step.known) < 2**32
            add = partial(code.binary, "add nsw") if is_short else partial(code.intrinsic, "sadd.sat")
            expressions.assign(counter, add(now(), step))

        expressions.assign(counter, start)
        self.repeat(node, goes_on, lambda: body(now()), advance)
