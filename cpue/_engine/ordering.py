"""The order in which the latent vector is eliminated. Every order is exact; a good one fills few entries."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

LEVELS_A_GROUP = 256
UNDIVIDED_VERTICES = 160


@dataclass(frozen=True, eq=False)
class Shape:
    """`steps` blocks of `width` columns, then a `border`. Its last `fixed` columns are maximized, and all the
    others are integrated out.

    `cuts` divide each step's block into the parts of a `dissection`. `factors` holds the columns of each effect
    that has many levels, of which a record has one.
    """

    steps: int
    width: int
    border: int
    fixed: int
    coupled: bool = False
    cuts: tuple[int, ...] = ()
    factors: tuple[np.ndarray, ...] = ()

    @property
    def stacked(self) -> int:
        return self.steps * self.width

    @property
    def size(self) -> int:
        return self.stacked + self.border

    @property
    def random(self) -> int:
        return self.size - self.fixed


def dissection(neighbours: sparse.csr_array, vertices: np.ndarray) -> list[np.ndarray]:
    """A mesh's vertices in parts: each half of the mesh in turn, then the strip between them (George 1973)."""

    def parts(own: np.ndarray) -> list[np.ndarray]:
        if len(own) <= UNDIVIDED_VERTICES:
            return [own]
        along = vertices[own] @ np.linalg.eigh(np.cov(vertices[own].T))[1][:, -1]
        near, far = np.array_split(own[np.argsort(along, kind="stable")], 2)
        in_strip = np.diff(neighbours[near][:, far].indptr) > 0
        return [*parts(near[~in_strip]), *parts(far), near[in_strip]]

    return [part for part in parts(np.arange(len(vertices))) if len(part)]


def elimination_groups(
    shape: Shape, pairs: np.ndarray, dense: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """Groups of columns that are eliminated together, in order; and the random columns that all steps share.

    A level that spans few time steps, such as a trip, goes just before the first of them. One that spans many,
    such as a vessel, goes with the last. The shared columns follow the steps, and the fixed effects come last.
    """
    factors = sorted((own for own in shape.factors if not np.isin(own, dense).any()), key=len, reverse=True)
    random = [own for own in factors if own[0] < shape.random]
    is_shared = np.arange(shape.size) >= shape.stacked
    is_shared[np.concatenate([np.arange(shape.random, shape.size), *random])] = False
    before: list[list[np.ndarray]] = [[] for _ in range(max(shape.steps, 1))]
    leaving = np.full(shape.size, -1)
    if random:
        leaving = _place_levels(shape, pairs, random, factors[::-1], before)

    groups, late = [], np.flatnonzero(leaving >= 0)
    for step, early in enumerate(before):
        parts = [step * shape.width + np.arange(*ends) for ends in pairwise(shape.cuts or (0, shape.width))]
        groups += [*early, *parts[:-1], np.r_[parts[-1], late[leaving[late] == step]]]
    shared = np.flatnonzero(is_shared).astype(np.int32)
    groups += [shared, np.arange(shape.random, shape.size)]
    return [group for group in groups if len(group)], shared


def _place_levels(
    shape: Shape,
    pairs: np.ndarray,
    random: list[np.ndarray],
    smallest_first: list[np.ndarray],
    before: list[list[np.ndarray]],
) -> np.ndarray:
    """Add the short levels to `before` each step. Returns the last step of each long level, and −1 elsewhere."""
    graph = sparse.csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (shape.size, shape.size))
    graph = graph + graph.T
    columns, levels = np.arange(shape.size), np.concatenate(random)

    def least(own: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The least of `values` among each column and its neighbours."""
        rows = graph[own]
        return np.minimum.reduceat(values[rows.indices], rows.indptr[:-1])

    step = np.where(columns < shape.stacked, columns // max(shape.width, 1), np.inf)
    first, last = np.zeros((2, shape.size))
    first[levels] = np.nan_to_num(least(levels, step), posinf=0)
    last[levels] = -np.nan_to_num(least(levels, np.where(np.isinf(step), step, -step)), posinf=0)
    is_long = last - first > _longest_early_span(shape, (last - first)[levels].astype(int))

    # Smaller factors are placed first, so that a level can go before those that contain it, beside its like.
    due, keys = np.full(shape.size, np.inf), []
    others = columns.astype(float)
    others[levels] = np.inf
    for own in (own for own in smallest_first if own[0] >= shape.random):
        keys.append(np.where(np.isin(columns, own), columns, np.inf))
    for own in random[::-1]:
        time = np.minimum(first[own], least(own, due))
        order = np.lexsort([*(least(own, key) for key in (others, *keys)), last[own], first[own], time])
        keys.append(np.full(shape.size, np.inf))
        keys[-1][own[order]] = np.arange(len(own))
        short = order[~is_long[own[order]]]
        due[own[short]] = time[short]
        for together in np.split(own[short], np.flatnonzero(np.diff(time[short])) + 1) if len(short) else ():
            before[int(due[together[0]])][:0] = np.array_split(together, -(-len(together) // LEVELS_A_GROUP))
    return np.where(is_long, last, -1).astype(int)


def _longest_early_span(shape: Shape, spans: np.ndarray) -> int:
    """The span, in steps after the first, up to which levels go early: that which keeps the fronts smallest.

    A level that goes early joins all its steps into one front. One that goes late is carried through them.
    """
    steps = max(shape.steps, 1)
    carried = np.bincount(spans, spans + 1, steps) / steps
    cost = np.maximum(np.arange(steps), shape.coupled) * shape.width + carried.sum() - carried.cumsum()
    return int(cost.argmin())
