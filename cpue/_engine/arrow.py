"""Symmetric block-arrow matrices: one block a time step, bordered by what all steps share.

| D1 U1       E1 |
|    D2 U2    E2 |      U is there only when neighbouring steps are coupled (AR1, random walk).
|       D3    E3 |      The border ends with the fixed effects.
|             C  |
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    """The shape of the latent vector. Its last `fixed` entries are maximized, the others integrated out.

    With `cuts`, each step's block has entries only within and between adjacent slices at those cuts.
    """

    steps: int
    width: int
    border: int
    fixed: int
    coupled: bool = False
    cuts: tuple[int, ...] = ()

    @property
    def stacked(self) -> int:
        return self.steps * self.width

    @property
    def size(self) -> int:
        return self.stacked + self.border

    @property
    def random(self) -> int:
        return self.size - self.fixed

    @property
    def links(self) -> int:
        return max(self.steps - 1, 0) if self.coupled else 0

    @property
    def sections(self) -> tuple[int, int, int, int]:
        """Where D, U, E and C end in the flat storage."""
        diagonal = self.steps * self.width**2
        above = diagonal + self.links * self.width**2
        edge = above + self.stacked * self.border
        return diagonal, above, edge, edge + self.border**2

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where entries lie in the flat storage. An entry and its mirror image share one place."""
        low = np.minimum(rows, columns).astype(np.int64)
        high = np.maximum(rows, columns).astype(np.int64)
        diagonal_end, above_end, _, _ = self.sections
        bordered = above_end + low * self.border + (high - self.stacked)
        if low.size == 0 or high.min() >= self.stacked:
            return bordered  # C follows E with the same row length, so one formula serves both
        step, within = np.divmod(high, self.width)
        blocked = low * self.width + within + np.where(step > low // self.width, diagonal_end, 0)
        return np.where(high >= self.stacked, bordered, blocked)

    def indices(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column of places in the flat storage."""
        diagonal_end, above_end, _, _ = self.sections
        width, is_link = max(self.width, 1), (positions >= diagonal_end).astype(int)
        block_row, within = np.divmod(positions - is_link * diagonal_end, width)
        border_row, border_column = np.divmod(positions - above_end, self.border)
        in_border = np.greater_equal(positions, above_end)
        block_column = (block_row // width + is_link) * width + within
        rows = np.where(in_border, border_row, block_row)
        return np.asarray(rows), np.where(in_border, border_column + self.stacked, block_column)


class Arrow:
    """Flat storage with views of its blocks.

    A Hessian is accumulated as a half, A with H = A + A', so that each pair of columns is added once.
    A covariance is stored whole. Then tr(covariance H) = 2 covariance.flat · A.flat.
    """

    def __init__(self, layout: Layout, flat: np.ndarray | None = None) -> None:
        diagonal_end, above_end, edge_end, end = layout.sections
        self.layout = layout
        self.flat = np.zeros(end) if flat is None else flat
        self.diagonal = self.flat[:diagonal_end].reshape(layout.steps, layout.width, layout.width)
        self.above = self.flat[diagonal_end:above_end].reshape(layout.links, layout.width, layout.width)
        self.edge = self.flat[above_end:edge_end].reshape(layout.steps, layout.width, layout.border)
        self.corner = self.flat[edge_end:].reshape(layout.border, layout.border)
        self.border_columns = self.flat[above_end:].reshape(layout.size, layout.border)
