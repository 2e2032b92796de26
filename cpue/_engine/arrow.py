"""The shape of the latent vector, and symmetric matrices on it.

| T  ·  ·  ·  · |      T: the levels of large factors, such as trips and vessels. Each meets few other columns.
|    D1 U1    · |      D: one block a time step. U is there when neighbouring steps are coupled (AR1, random walk).
|       D2 U2 · |      C: what all steps share, and then the fixed effects.
|          D3 · |
|             C |      Only the entries that a record or a prior can fill are stored.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cpue._engine.fronts import Front, plan_fronts
from cpue._engine.ordering import Shape, elimination_groups
from cpue._engine.pattern import Pattern


@dataclass(frozen=True, eq=False)
class Layout(Shape):
    """A shape, and the entries that its Hessian has.

    A component must `expect` its entries before the first call of `positions` settles the pattern.
    The diagonal, and all pairs of shared random effects outside `factors`, are always there.
    `spare` keeps the storage of the last discarded factorization, because reuse is faster than allocation.
    """

    spare: deque[np.ndarray] = field(default_factory=lambda: deque(maxlen=1), init=False, repr=False)
    _pairs: list[np.ndarray] = field(default_factory=list, init=False, repr=False)
    _dense: set[int] = field(default_factory=set, init=False, repr=False)

    @property
    def is_settled(self) -> bool:
        return "pattern" in vars(self)

    def expect(self, rows: np.ndarray, columns: np.ndarray, dense: Sequence[int] | np.ndarray = ()) -> None:
        """Make room for these entries, in either order, and for the whole of the `dense` columns."""
        if not self.is_settled:
            self._pairs.append(np.array([rows.ravel(), columns.ravel()], np.int32))
            self._dense.update(map(int, dense))

    @cached_property
    def pattern(self) -> Pattern:
        pairs = np.hstack([np.tile(np.arange(self.size, dtype=np.int32), (2, 1)), *self._pairs])
        self._pairs.clear()
        dense = np.array(sorted(self._dense), np.int32)
        groups, shared = elimination_groups(self, pairs, dense)
        return Pattern(groups, pairs, shared, dense)

    @cached_property
    def fronts(self) -> list[Front]:
        return plan_fronts(self.pattern, self.random)

    @cached_property
    def factor_size(self) -> int:
        """How many numbers a factorization holds."""
        return sum(front.storage for front in self.fronts)

    @cached_property
    def operations(self) -> float:
        """About how many multiplications a factorization and its entries of the inverse take."""
        return sum(front.operations for front in self.fronts)

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where entries lie in the flat storage. An entry and its mirror image share one place."""
        found = self.pattern.find(rows, columns)
        if found.min(initial=0) < 0:
            raise LookupError("The layout was not told to expect these entries.")
        return found


class Arrow:
    """A symmetric matrix, as its entries on and above the diagonal of the layout's pattern.

    A Hessian is accumulated as a half, A with H = A + A', so that each pair of columns is added once.
    A covariance is stored whole. Then tr(covariance H) = 2 covariance.flat · A.flat.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.flat = layout, np.zeros(layout.pattern.count)
