"""The keyword arguments of a cue, action or command."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from life_engine.base.errors import did_you_mean
from life_engine.behaviour.language.syntax import Atom, Form, Node, ScriptError, excerpt
from life_engine.behaviour.language.tree import Constant, Expression
from life_engine.behaviour.language.values import Values
from life_engine.behaviour.language.vocabulary import Keyword, camel_case, normalised


class Arguments:
    """The `:key value` pairs of a `form`. Take each once, and then call `finish` to refuse any that are left.

    A pair that is malformed or given twice raises ScriptError at once.
    """

    def __init__(self, form: Form) -> None:
        self.form = form
        self._given: dict[str, tuple[Atom, Node]] = {}
        self._known: list[str] = []
        self._missing: list[str] = []
        for position in range(1, len(form.items), 2):
            keyword, value = form.items[position], form.items[position + 1 : position + 2]
            if not isinstance(keyword, Atom) or keyword.kind != "keyword":
                advice = "Is a closing bracket missing before it?" if isinstance(keyword, Form) else "Write :KEY VALUE."
                raise ScriptError(keyword.location, f"A keyword belongs here, not {excerpt(keyword)}. {advice}")
            if not value or (isinstance(value[0], Atom) and value[0].kind == "keyword"):
                raise ScriptError(keyword.location, f"{keyword.source} has no value.")
            if normalised(str(keyword.value)) in self._given:
                raise ScriptError(keyword.location, f"{keyword.source} is given twice.")
            self._given[normalised(str(keyword.value))] = keyword, value[0]

    def take(self, name: str) -> Node | None:
        """Remove and return the value of the keyword `name`, or None if it is not given."""
        self._known.append(f":{camel_case(name)}")
        return self._given.pop(normalised(name), (None, None))[1]

    def need(self, name: str, others: Iterable[str] = ()) -> Node:
        """Remove and return the value of the keyword `name`. Raises ScriptError if it is not given.

        `others` are valid keywords that have not been taken yet, so that they are not reported as unknown.
        """
        if (node := self.take(name)) is None:
            for other in others:
                self.take(other)
            self._missing.append(name)
            self.finish()
        assert node is not None
        return node

    def filled(self, keywords: Sequence[Keyword], values: Values) -> dict[str, Expression]:
        """By name, the argument for each of `keywords`, as checked by `values`, or else its default.

        One that is missing and has no default is left out here, and reported by `finish`.
        """
        filled: dict[str, Expression] = {}
        for keyword in keywords:
            if (node := self.take(keyword.name)) is not None:
                filled[keyword.name] = values.value(node, keyword.type)
                if filled[keyword.name] == Constant(None, keyword.type):
                    raise ScriptError(node.location, f"This must be {keyword.type}, not #f.")
            elif keyword.default is None:
                self._missing.append(keyword.name)
            else:
                filled[keyword.name] = Constant(keyword.default, keyword.type)
        return filled

    def finish(self) -> None:
        """Raise ScriptError for the first keyword that was not taken, or else for the first that is missing."""
        if self._given:
            keyword, _ = next(iter(self._given.values()))
            advice = did_you_mean(keyword.source, set(self._known)) or " It takes none."
            raise ScriptError(keyword.location, f"{self.form.head} has no argument {keyword.source}.{advice}")
        if self._missing:
            name = self._missing[0]
            raise ScriptError(self.form.items[0].location, f"{self.form.head} needs :{camel_case(name)}.")


def word_of(node: Node) -> str:
    """The name that `node` spells, with or without quotes. Raises ScriptError if it is anything else."""
    if not isinstance(node, Atom) or node.word is None or node.source.startswith("$"):
        raise ScriptError(node.location, f"A name belongs here, as in 'left, not {excerpt(node)}.")
    return node.word
