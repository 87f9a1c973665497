"""The keyword arguments of a cue, action or command."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.syntax import Atom, Form, Node, ScriptError, shown
from life_engine.behaviour.language.tree import Constant, Expression
from life_engine.behaviour.language.values import Values
from life_engine.behaviour.language.vocabulary import Keyword, camel, plain


class Arguments:
    """Each is taken once, and `finish` complains of those that are left."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self._given: dict[str, tuple[Atom, Node]] = {}
        self._known: list[str] = []
        self._missing: list[str] = []
        for position in range(1, len(form.items), 2):
            keyword, value = form.items[position], form.items[position + 1 : position + 2]
            if not isinstance(keyword, Atom) or keyword.kind != "keyword":
                advice = "Is a closing bracket missing before it?" if isinstance(keyword, Form) else "Write :KEY VALUE."
                raise ScriptError(keyword.spot, f"A keyword belongs here, not {shown(keyword)}. {advice}")
            if not value or (isinstance(value[0], Atom) and value[0].kind == "keyword"):
                raise ScriptError(keyword.spot, f"{keyword.source} has no value.")
            if plain(str(keyword.value)) in self._given:
                raise ScriptError(keyword.spot, f"{keyword.source} is given twice.")
            self._given[plain(str(keyword.value))] = keyword, value[0]

    def take(self, name: str) -> Node | None:
        self._known.append(f":{camel(name)}")
        return self._given.pop(plain(name), (None, None))[1]

    def need(self, name: str, others: Iterable[str] = ()) -> Node:
        """`others` are keywords that are yet to be taken, and so no misspelling of this one."""
        if (node := self.take(name)) is None:
            for other in others:
                self.take(other)
            self._missing.append(name)
            self.finish()
        assert node is not None
        return node

    def filled(self, keywords: Sequence[Keyword], values: Values) -> dict[str, Expression]:
        """A value for each keyword, or its default."""
        filled: dict[str, Expression] = {}
        for keyword in keywords:
            if (node := self.take(keyword.name)) is not None:
                filled[keyword.name] = values.value(node, keyword.type)
                if filled[keyword.name] == Constant(None, keyword.type):
                    raise ScriptError(node.spot, f"This must be {keyword.type}, not #f.")
            elif keyword.default is None:
                self._missing.append(keyword.name)
            else:
                filled[keyword.name] = Constant(keyword.default, keyword.type)
        return filled

    def finish(self) -> None:
        for keyword, _ in self._given.values():
            advice = did_you_mean(keyword.source, set(self._known)) or " It takes none."
            raise ScriptError(keyword.spot, f"{self.form.head} has no argument {keyword.source}.{advice}")
        for name in self._missing:
            raise ScriptError(self.form.items[0].spot, f"{self.form.head} needs :{camel(name)}.")


def word_of(node: Node) -> str:
    if not isinstance(node, Atom) or node.word is None or node.source.startswith("$"):
        raise ScriptError(node.spot, f"A name belongs here, as in 'left, not {shown(node)}.")
    return node.word
