"""The figures of a closed loop, by name."""

from typing import TYPE_CHECKING

from cpue._common.errors import InputError
from cpue._common.result import Plots
from cpue._common.wording import listed
from simulate._closed_loop.scores import Performance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ClosedLoopPlots(Plots):
    def __init__(self, performance: Performance) -> None:
        self._performance = performance

    def trade_offs(self) -> "Figure":
        """Each rule's catch against its risk and its variation, over all scenarios."""
        from simulate._closed_loop.plots import plot_trade_offs

        return plot_trade_offs(self._performance.rules)

    def scenarios(self) -> "Figure":
        """Catch against risk for each regime, rule and steepness."""
        from simulate._closed_loop.plots import plot_scenarios

        return plot_scenarios(self._performance.scores)

    def paths(self, steepness: float | None = None) -> "Figure":
        """B/BMSY and catch/MSY by year under each rule, at one steepness; by default the first."""
        from simulate._closed_loop.plots import plot_paths

        paths = self._performance.paths
        levels = paths["steepness"].unique()
        gaps = abs(levels - (levels[0] if steepness is None else steepness))
        if not gaps.min() <= 0.005:
            raise InputError(f"No run has that steepness. Give one of {listed(f'{h:.2f}' for h in levels)}.")
        return plot_paths(paths[paths["steepness"] == levels[gaps.argmin()]])
