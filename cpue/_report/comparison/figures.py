"""The figures of a comparison, by name."""

from typing import TYPE_CHECKING

from cpue._common.errors import InputError, check_choice
from cpue._common.page import Plot
from cpue._common.result import Plots
from cpue._derived.strata import is_stratified
from cpue._logbook.confidentiality import Confidentiality
from cpue._review.comparison.normality import random_intercepts
from cpue._review.comparison.study import Study

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure


class ComparisonPlots(Plots):
    """The figures of one model are those of `result.results[name].plot`."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def indices(self) -> "Figure":
        """Every model's index with nominal CPUE, and its coefficient of variation."""
        from cpue._plots.comparison import plot_indices

        return plot_indices(self._study.indices, self._study.first.index)

    def weightings(self) -> "Figure":
        """Each index with its 95% interval, and its equal-weight version."""
        from cpue._plots.comparison import plot_weightings

        return plot_weightings(self._study.indices)

    def cross_validation(self) -> "Figure":
        """Each model's scores in each fold."""
        from cpue._plots.comparison import plot_scores

        if self._study.scores["r2"].isna().all():
            raise InputError(
                "There is no such figure, since no fold was scored. It needs `repeats` of 1 or more."
            )
        return plot_scores(self._study.scores, self._study.shortfalls)

    def influence(self) -> "Figure":
        """Each term's annual influence under every model."""
        from cpue._plots.comparison import plot_influence_by_model

        if self._study.influence.empty:
            raise InputError("There is no such figure, since the models have no term but the year.")
        return plot_influence_by_model(self._study.influence, list(self._study.analyses))

    def strata(self, model: str | None = None) -> "Figure":
        """A map of one model's strata. The default is the report's first map."""
        from cpue._report.strata import strata_plots

        setups = {name: fit.setup for name, fit in self._study.fits.items() if is_stratified(fit.setup)}
        if model is not None and setups:
            check_choice("stratified model", model, setups)
            setups = {model: setups[model]}
        for plot in strata_plots(setups, Confidentiality(self._study.first.logbook, False)) if setups else ():
            if isinstance(plot, Plot) and plot.name == "strata":
                return plot.figure
        raise InputError("There is no such figure. It needs positions, and a model with strata.")

    def normality(self) -> "Figure":
        """Normal quantile plots of the year × stratum effects."""
        from cpue._plots.comparison import plot_normality

        if not (effects := stratum_effects(self._study)):
            raise InputError("There is no such figure, since no model has year × stratum effects.")
        return plot_normality(effects)


def stratum_effects(study: Study) -> dict[str, "np.ndarray"]:
    return {
        name if part == "catch" else f"{name}, {part}": values
        for name, fit in study.fits.items()
        for (part, term), values in random_intercepts(fit).items()
        if is_stratified(fit.setup) and "stratum" in term
    }
