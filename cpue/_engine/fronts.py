"""The plan of a multifrontal factorization (Duff and Reid 1983), which is made once for a pattern.

Each group of columns is eliminated in a dense front: the group, and its boundary of later columns that it touches.
What the elimination leaves on the boundary is added to the parent, the front of the boundary's first column.
"""

from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np

from cpue._engine.pattern import Pattern

ENTRIES_A_SLICE = 400  # copying a slice costs as much as finding this many entries one by one

Runs = list[tuple[slice, slice]]


class Block:
    """Where a small matrix lies within a larger one with `stride` columns: at increasing rows and columns.

    Of a symmetric one only the upper triangle has meaning.
    """

    def __init__(self, rows: np.ndarray, columns: np.ndarray, stride: int) -> None:
        self._starts, self._columns = rows[:, None] * stride, columns
        self._tiles: list[tuple[tuple[slice, slice], tuple[slice, slice]]] | None = None
        row_cuts, column_cuts = _cuts(rows), _cuts(columns)
        if (len(row_cuts) - 1) * (len(column_cuts) - 1) <= 2 + len(rows) * len(columns) / ENTRIES_A_SLICE:
            self._tiles = [
                ((row, column), (to_row, to_column))
                for (row, to_row), (column, to_column) in product(
                    _runs(rows, row_cuts), _runs(columns, column_cuts)
                )
                if rows is not columns or row.start <= column.start
            ]

    def add(self, small: np.ndarray, large: np.ndarray) -> None:
        if self._tiles is None:
            np.add.at(large.ravel(), (self._starts + self._columns).ravel(), small.ravel())
        for here, there in self._tiles or ():
            large[there] += small[here]

    def read(self, large: np.ndarray, small: np.ndarray) -> None:
        if self._tiles is None:
            small[:] = large.ravel().take(self._starts + self._columns)
        for here, there in self._tiles or ():
            small[here] = large[there]


def _cuts(places: np.ndarray) -> list[int]:
    return [0, *(np.flatnonzero(np.diff(places) != 1) + 1).tolist(), len(places)] if len(places) else [0]


def _runs(places: np.ndarray, cuts: list[int]) -> Runs:
    return [(slice(a, b), slice(int(places[a]), int(places[a]) + b - a)) for a, b in pairwise(cuts)]


@dataclass(frozen=True)
class Link:
    """Where a child's boundary lies in its parent: the first `split` columns in its group, the rest beyond."""

    split: int
    own: Block
    edge: Block
    beyond: Block

    @classmethod
    def between(cls, columns: np.ndarray, own: slice, boundary: np.ndarray) -> "Link":
        split = int(np.searchsorted(columns, own.stop))
        inside, outside = (
            columns[:split].astype(np.intp) - own.start,
            np.searchsorted(boundary, columns[split:]),
        )
        return cls(
            split,
            Block(inside, inside, own.stop - own.start),
            Block(inside, outside, len(boundary)),
            Block(outside, outside, len(boundary)),
        )


@dataclass
class Front:
    """Columns are counted in the order of elimination. The first `random` of the boundary are random effects.

    The pattern's `entries` go to `places` in a panel that holds the group's own block, and then its edge.
    If the group's columns do not touch each other, as with trips, the own block is its diagonal alone.
    `link` places the boundary in the parent, and `random_link` does so without the fixed effects.
    """

    own: slice
    boundary: np.ndarray
    random: int
    is_diagonal: bool
    entries: slice
    places: np.ndarray
    parent: int = -1
    children: list[int] = field(default_factory=list)
    link: Link = field(init=False)
    random_link: Link = field(init=False)

    @property
    def width(self) -> int:
        return int(self.own.stop - self.own.start)

    @property
    def storage(self) -> int:
        return self.width * ((1 if self.is_diagonal else self.width) + len(self.boundary))

    @property
    def operations(self) -> float:
        """About how many multiplications its factorization and its part of the inverse take."""
        return 2.0 * self.storage * (len(self.boundary) + (0 if self.is_diagonal else self.width / 3))

    def blocks(self, panel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The own block and the edge, as views."""
        split = len(panel) - self.width * len(self.boundary)
        own = panel[:split] if self.is_diagonal else panel[:split].reshape(self.width, self.width)
        return own, panel[split:].reshape(self.width, len(self.boundary))


def plan_fronts(pattern: Pattern, random: int) -> list[Front]:
    """`random` columns come before the fixed effects."""
    fronts: list[Front] = []
    children: list[list[int]] = [[] for _ in pattern.cuts[1:]]
    place_of = np.empty(len(pattern.order), np.intp)
    for number, (start, stop) in enumerate(pairwise(pattern.cuts.tolist())):
        own, entries, width = slice(start, stop), slice(*pattern.starts[[start, stop]]), stop - start
        columns = pattern.columns[entries]
        inside = columns < stop
        touched = np.sort(np.concatenate([columns, *(fronts[child].boundary for child in children[number])]))
        touched = touched[np.searchsorted(touched, stop) :]
        boundary = touched[np.diff(touched, prepend=-1) > 0].astype(np.intp)
        is_diagonal = stop <= random and not children[number] and int(inside.sum()) == width

        rows = np.repeat(np.arange(width), np.diff(pattern.starts[start : stop + 1]))
        place_of[own] = 0 if is_diagonal else np.arange(width)
        stride = 1 if is_diagonal else width
        place_of[boundary] = width * stride + np.arange(len(boundary))
        places = rows * np.where(inside, stride, len(boundary)) + place_of[columns]
        front = Front(own, boundary, int(np.searchsorted(boundary, random)), is_diagonal, entries, places)
        front.children = children[number]
        for child in (fronts[child] for child in front.children):
            child.parent, child.link = number, Link.between(child.boundary, own, boundary)
            child.random_link = Link.between(child.boundary[: child.random], own, boundary[: front.random])
        if len(boundary):
            children[int(np.searchsorted(pattern.cuts, boundary[0], "right")) - 1].append(number)
        fronts.append(front)
    return fronts
