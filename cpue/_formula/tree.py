"""The tree that a formula or a filter is parsed into, and its one spelling."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

NAME = r"[^\W\d][\w.]*"
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_RESERVED = {"and", "or", "not", "NOT", "in", "TRUE", "FALSE", "True", "False", "NA", "pi"}
_UNSPACED = ("^", "/", ":", "%%", "%/%")


@dataclass(frozen=True)
class Node:
    """Equal nodes mean the same, however they were typed.

    An "infix" node is a run of `operators` of one precedence, so a long sum is not a deep tree.
    A "named" node is an argument such as `k=5`. A "number" keeps its digits, as in `vessel == 007`.
    """

    kind: Literal["number", "constant", "text", "column", "prefix", "infix", "call", "named"]
    name: str = ""
    children: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    typed: str = field(default="", compare=False)
    bracketed: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        """R's spelling and spacing."""
        parts = [str(child) for child in self.children]
        if self.kind == "infix":
            signs = [sign if sign in _UNSPACED else f" {sign} " for sign in self.operators]
            text = parts[0] + "".join(map(str.__add__, signs, parts[1:]))
        elif self.kind == "call":
            text = f"{self.name}({', '.join(parts)})"
        elif self.kind == "named":
            text = f"{self.name} = {parts[0]}"
        else:
            text = quote(self.name) if self.kind == "column" else (self.typed or self.name) + "".join(parts)
        return f"({text})" if self.bracketed else text

    @cached_property
    def height(self) -> int:
        return 1 + max((child.height for child in self.children), default=0)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The columns that it names, in order of first use."""
        return tuple(dict.fromkeys(node.name for node in self.walk() if node.kind == "column"))

    def is_call(self, *functions: str) -> bool:
        return self.kind == "call" and self.name in functions

    def has_operator(self, *operators: str) -> bool:
        return any(operator in operators for operator in self.operators)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def rewritten(self, change: Callable[["Node"], "Node"]) -> "Node":
        """The tree with `change` applied to every node, the innermost first."""
        return change(replace(self, children=tuple(child.rewritten(change) for child in self.children)))


def number(typed: str) -> Node:
    """2, 2.0 and 2e0 are one number. One with a leading zero may be a vessel's code, so it stays apart."""
    return Node("number", typed if re.match("0[0-9]", typed) else repr(float(typed)), typed=typed)


def quote(name: str) -> str:
    """A column name as a formula spells it."""
    return name if re.fullmatch(NAME, name) and name not in _RESERVED else f"`{name}`"
