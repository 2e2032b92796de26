"""The figures of a simulation study, by name."""

from typing import TYPE_CHECKING

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.result import Plots
from simulate._study.tables import StudyScores

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MAPS = 4


class SimulationPlots(Plots):
    def __init__(self, found: StudyScores) -> None:
        self._found = found

    def scores(self) -> "Figure":
        """RMSE, bias slope and coverage of each method over the replicates."""
        from simulate._study.plots import SCORE_AXES, plot_scores

        return plot_scores(self._found.scores, self._found.titles, SCORE_AXES)

    def relative_error(self) -> "Figure":
        """Each method's relative error by year."""
        from simulate._study.plots import plot_relative_errors

        return plot_relative_errors(self._found.indices, self._found.titles)

    def status(self) -> "Figure":
        """Errors in B/BMSY over the replicates."""
        from simulate._study.plots import STATUS_AXES, plot_scores

        if not self._found.design.assess:
            raise InputError("This study assessed no index. Run it with `assess=True`.")
        scores = self._found.scores
        return plot_scores(
            scores.assign(converged=scores["status_converged"]), self._found.titles, STATUS_AXES
        )

    def true_density(self) -> "Figure":
        """The first replicate's true density in the last year."""
        from cpue._plots.maps import map_cells

        design = self._found.design
        return map_cells(design.cells, design.population(1).density[-1], label="True density", log=True)

    def samples(self) -> "Figure":
        """Where the first replicate's fleets fished in the last year."""
        from cpue._plots.maps import map_points

        titles = list(self._found.titles.items())[:_MOST_MAPS]
        records = pd.concat([self._found.logbook(power, 1).assign(sampling=title) for power, title in titles])
        last = records[records["year"] == records["year"].max()]
        sampling = pd.Categorical(last["sampling"], last["sampling"].unique())
        return map_points(last.assign(sampling=sampling), by="sampling")
