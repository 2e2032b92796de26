"""The figures of a steepness analysis, by name."""

from typing import TYPE_CHECKING

from assess._steepness.analysis import Distribution, SteepnessAnalysis
from cpue._common.errors import check_choice
from cpue._common.result import Plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SteepnessPlots(Plots):
    def __init__(self, analysis: SteepnessAnalysis) -> None:
        self._analysis = analysis

    def scenarios(self) -> "Figure":
        """The median and 80% interval of each scenario, beside published values."""
        from assess._steepness.plots import plot_scenarios

        return plot_scenarios(self._analysis)

    def distribution(self, scenario: str | int | None = None) -> "Figure":
        """The distribution of steepness in a scenario, by default the first."""
        from assess._steepness.plots import plot_distribution

        return plot_distribution(self._chosen(scenario))

    def recruitment(self, scenario: str | int | None = None) -> "Figure":
        """The Beverton-Holt curve of a scenario, by default the first."""
        from assess._steepness.plots import plot_recruitment

        return plot_recruitment(self._analysis, self._chosen(scenario))

    def elasticities(self) -> "Figure":
        """The parameters to which steepness is most sensitive."""
        from assess._steepness.plots import plot_elasticities

        return plot_elasticities(self._analysis)

    def life_history(self) -> "Figure":
        """Early mortality, growth, maturity and spawning biomass per recruit."""
        from assess._steepness.plots import plot_life_history

        return plot_life_history(self._analysis.life)

    def _chosen(self, scenario: str | int | None) -> Distribution:
        described = {found.scenario.name: found for found in self._analysis.described}
        name = next(iter(described)) if scenario is None else str(scenario)
        check_choice("scenario", name, described)
        return described[name]
