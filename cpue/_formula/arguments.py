"""The arguments of a call in a formula: its variables, and options whose values are constants."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.expressions import checked, evaluate
from cpue._formula.term import Piece
from cpue._formula.tree import Node, number


def read_piece(tree: Node) -> Piece:
    """A column, or an expression in columns."""
    if tree.kind == "constant":  # Alone, `pi` can only be a column.
        tree = Node("column", tree.name)
    if any(node.is_call("scale") and len(node.children) != 1 for node in tree.walk()):
        raise InputError(f"In {tree}, scale() takes one argument. Write scale(x).")
    if not checked(tree, ("scale",)).variables:
        raise InputError(f"'{tree}' names no column, so it is a constant. Remove it.")
    tree = tree.rewritten(lambda n: replace(n, operators=tuple(s.replace("||", "|") for s in n.operators)))
    return Piece(str(tree), tree)


class Arguments:
    """As in R, unnamed arguments fill the `positional` names that are left. `rest` has any more of them."""

    def __init__(self, call: Node, usage: str, positional: Sequence[str], named: Sequence[str] = ()) -> None:
        self.call, self.usage = call, usage
        self.options: dict[str, Node] = {}
        for argument in (child for child in call.children if child.kind == "named"):
            if argument.name not in (*positional, *named) or argument.name in self.options:
                raise InputError(f"The argument '{argument}' is not supported here. Write {usage}.")
            self.options[argument.name] = argument.children[0]
        unnamed = [child for child in call.children if child.kind != "named"]
        unfilled = [name for name in positional if name not in self.options]
        self.options |= zip(unfilled, unnamed, strict=False)
        self.rest = unnamed[len(unfilled) :]
        if positional and self.rest:
            raise InputError(f"The argument '{self.rest[0]}' is not supported here. Write {usage}.")

    def __contains__(self, name: str) -> bool:
        return name in self.options

    def refuse(self, name: str, wanted: str) -> InputError:
        given = f", not {self.options[name]}" if name in self else ""
        return InputError(f"In {self.call}, {name} must be {wanted}{given}. Write {self.usage}.")

    def piece(self, name: str = "x") -> Piece:
        if name not in self:
            raise InputError(f"{self.call} has no variable. Write {self.usage}.")
        return read_piece(self.options[name])

    def flag(self, name: str, default: bool = False) -> bool:
        if name in self and self.options[name].name not in ("TRUE", "T", "FALSE", "F"):
            raise self.refuse(name, "TRUE or FALSE")
        return self.options[name].name.startswith("T") if name in self else default

    def texts(self, name: str) -> tuple[str, ...] | None:
        if name not in self:
            return None
        items = self.options[name].children if self.options[name].is_call("c") else (self.options[name],)
        if not items or any(item.children for item in items):
            raise self.refuse(name, "text in quotes")
        return tuple(item.typed if item.kind == "number" else item.name for item in items)

    def numbers(
        self, name: str, wanted: str = "numbers, written out as in c(1, 2) or seq(0, 9, 3)"
    ) -> tuple[float, ...] | None:
        if name not in self:
            return None
        values = constants(self.options[name])
        if values is None or not values or np.isnan(values).any():
            raise self.refuse(name, wanted)
        return tuple(values)

    def whole(self, name: str, least: int, default: int) -> int:
        wanted = f"a whole number of at least {least}"
        value, *more = self.numbers(name, wanted) or (default,)
        if more or (name in self and not (least <= value < 1e9 and value % 1 == 0)):
            raise self.refuse(name, wanted)
        return int(value)


def constants(tree: Node) -> list[float] | None:
    """The numbers of `5`, `c(0, 10, Inf)`, `1:4` or `seq(0, 100, by=20)`, or None if it is anything else."""
    if tree.is_call("c"):
        values: list[float] = []
        for part in map(constants, tree.children):
            if part is None:
                return None
            values += part
            check_limit("factor levels", len(values), "A list of numbers")
        return values
    if tree.is_call("seq") or tree.operators == (":",):
        return _sequence(tree)
    tree = tree.rewritten(lambda node: number("inf") if node == Node("column", "Inf") else node)
    if tree.variables:
        return None
    value = evaluate(checked(tree), pd.DataFrame(index=[0]))
    return [float(value[0])] if value.dtype.kind == "f" else None


def _sequence(tree: Node) -> list[float] | None:
    given = Arguments(tree, "seq(0, 100, by=20)", ["from", "to", "by"], ["length.out", "length"])
    values = {name: constants(node) or [] for name, node in given.options.items()}
    single = {name: value[0] for name, value in values.items() if len(value) == 1 and abs(value[0]) < 1e100}
    if len(single) < len(values) or len(single) > 3 or not {"from", "to"} <= single.keys():
        return None
    first, last, count = single["from"], single["to"], single.get("length.out", single.get("length"))
    step = (
        single.get("by", 1 if last >= first else -1) if count is None else (last - first) / max(count - 1, 1)
    )
    if step == 0 or (last - first) / step < 0:
        return None
    check_limit("factor levels", (last - first) / step, "A list of numbers")
    return [first + step * place for place in range(int((last - first) / step + 1e-10) + 1)]
