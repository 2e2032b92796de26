"""The one place where a name in a formula or a filter finds its column."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from cpue._common.errors import InputError, suggest
from cpue._common.tables.names import fold
from cpue._common.wording import listed
from cpue._formula.tree import Node, quote


def find(name: str, columns: Iterable[object], headers: Mapping[str, str] | None = None) -> str | None:
    """The column of that name or header, or else the only one that differs in case or punctuation.

    `headers` gives the column that each of the file's own headers became.
    """
    known = {**(headers or {}), **{str(column): str(column) for column in columns}}
    if name in known:
        return known[name]
    alike = sorted({column for spelling, column in known.items() if fold(spelling) == fold(name)})
    if len(alike) > 1:
        raise InputError(
            f"'{name}' could be any of the columns {listed(map(quote, alike))}. Write it exactly."
        )
    return alike[0] if alike else None


def resolve(name: str, columns: Iterable[object]) -> str:
    """As `find`, for a column that must exist."""
    known = [str(column) for column in columns]
    if (column := find(name, known)) is None:
        raise InputError(f"There is no column '{name}'. {suggest(name, known)}")
    return column


def with_own_names(tree: Node, columns: Iterable[object], headers: Mapping[str, str] | None = None) -> Node:
    """The tree with each name replaced by its column's. A name that has no column is left as it is."""
    known = list(columns)

    def renamed(node: Node) -> Node:
        if node.kind == "named" and node.name in ("raw", "right", "include.lowest", "fx", "intercept"):
            return node  # T and F are truth values here
        if node.kind == "column":
            return replace(node, name=find(node.name, known, headers) or node.name)
        return replace(node, children=tuple(map(renamed, node.children)))

    return renamed(tree)
