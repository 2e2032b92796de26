"""The figures of a standardization, by name."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from cpue._common.errors import InputError
from cpue._common.page import Block, Plot
from cpue._common.result import Plots
from cpue._logbook.confidentiality import Confidentiality
from cpue._review.analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StandardizationPlots(Plots):
    """Each method imports its drawing code when it is called, since matplotlib is slow to load."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._rule = analysis, Confidentiality(analysis.logbook, False)

    def index(self) -> "Figure":
        """The index with its 95% interval, beside nominal CPUE."""
        from cpue._report.standardization import headline

        return _figure(headline(self._analysis), "Fewer than two years have an index.")

    def index_by_step(self) -> "Figure":
        """The index by quarter or month, with its 95% intervals."""
        from cpue._report.time_steps import step_blocks

        return _figure(step_blocks(self._analysis), "It needs a `time_step` of a quarter or a month.")

    def retrospective(self) -> "Figure":
        """The index refitted without its last years."""
        from cpue._report.refits import retrospective_blocks

        return _figure(retrospective_blocks(self._analysis), "It needs `peels`, and a peel that converged.")


def _figure(blocks: Iterable[Block], otherwise: str) -> "Figure":
    """The first figure among some of the report's blocks."""
    for block in blocks:
        if isinstance(block, Plot):
            return block.figure
    raise InputError(f"There is no such figure. {otherwise}")
