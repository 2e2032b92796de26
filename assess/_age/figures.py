"""The figures of an age model, by name."""

from typing import TYPE_CHECKING

import pandas as pd

from assess._age.assessment import AgeAssessment
from cpue._common.errors import InputError
from cpue._common.result import Plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATIO_LINES = dict.fromkeys(("B/BMSY", "SSB/SSBMSY", "F/FMSY"), 1.0)
_HIGHEST_DRAWN_F_RATIO = 100
_TWO_AGE = "Only the two-age model has this figure."
_LENGTHS = "This figure needs the seasonal model and its `lengths`."


class AgePlots(Plots):
    def __init__(self, found: AgeAssessment) -> None:
        self._found, self._b_ratio = found, f"{found.biomass_name}/{found.biomass_name}MSY"

    def trajectories(self) -> "Figure":
        """Biomass, F, their ratios to MSY and recruits by year."""
        from assess._plots.trajectory import plot_trajectories

        return plot_trajectories(self._panels(self._found.tables["trajectory"], "quantity"), _RATIO_LINES)

    def kobe(self) -> "Figure":
        """Status by year, with the draws of the last year."""
        from assess._plots.kobe import plot_kobe

        fit, panels = self._found.fit, self._panels(self._found.tables["trajectory"], "quantity")
        cloud = None
        if fit.draws:
            cloud = fit.draws.b_ratio[:, -1], fit.draws.f_ratio[:, -1].clip(max=_HIGHEST_DRAWN_F_RATIO)
        labels = self._b_ratio, "F/FMSY"
        b_ratio, f_ratio = (panels[name]["median"] for name in labels)
        return plot_kobe(fit.best.years, b_ratio, f_ratio, cloud, labels=labels)

    def ages(self) -> "Figure":
        """The two-age model's biomass, F and share of spawning by age."""
        from assess._age.plots import plot_ages

        return plot_ages(self._table("ages", _TWO_AGE))

    def process_errors(self) -> "Figure":
        """The two-age model's recruitment deviations and yearly steps of log F."""
        from assess._age.plots import plot_process_errors

        return plot_process_errors(self._table("process_errors", _TWO_AGE))

    def projections(self) -> "Figure":
        """Biomass and catch under each scenario."""
        from assess._age.plots import plot_projections

        paths = self._table("projection", "This fit gave no intervals, so it has no stochastic projection.")
        return plot_projections(paths, self._b_ratio)

    def index_fit(self) -> "Figure":
        """Each index and its fitted values."""
        from assess._plots.index_fit import plot_index_fit

        return plot_index_fit(self._residuals())

    def residuals(self) -> "Figure":
        """Each index's log residuals."""
        from assess._plots.index_fit import plot_residuals

        return plot_residuals(self._residuals())

    def lengths(self) -> "Figure":
        """The seasonal model's fit to the pooled lengths and to each sample's mean."""
        from assess._age.plots import plot_length_fit

        return plot_length_fit(
            self._table("length_compositions", _LENGTHS), self._found.tables["mean_lengths"]
        )

    def length_residuals(self) -> "Figure":
        """The seasonal model's Pearson residuals by length, year and season."""
        from assess._age.plots import plot_length_residuals

        return plot_length_residuals(self._table("length_residuals", _LENGTHS))

    def selectivity(self) -> "Figure":
        """The seasonal model's selectivity by length."""
        from assess._age.plots import plot_selectivity

        return plot_selectivity(self._table("selectivity", "No fleet of this model has a curve by length."))

    def profile(self) -> "Figure":
        """The seasonal model's likelihood profile over R0."""
        from assess._age.plots import plot_profile

        return plot_profile(self._table("profile", "Only a seasonal model that converged has a profile."))

    def retrospective(self) -> "Figure":
        """The estimates without the latest years."""
        peels = self._table("retrospective", "This fit has no retrospective. Run it with `peels=5`.")
        full = self._found.tables["trajectory"].assign(run="all data")
        return _overlaid(pd.concat([full[full["quantity"].isin(peels["quantity"])], peels]))

    def scenarios(self) -> "Figure":
        """The two-age scenarios that converged."""
        scenarios = self._table("scenarios", "This figure needs `two_age(all_scenarios=True)`.")
        paths = self._found.tables["scenario_trajectory"]
        if not scenarios["converged"].any():
            raise InputError("No scenario converged, so there is nothing to draw.")
        return _overlaid(paths[paths["run"].isin(scenarios.loc[scenarios["converged"], "scenario"])])

    def _table(self, name: str, otherwise: str) -> pd.DataFrame:
        if name not in self._found.tables:
            raise InputError(otherwise)
        return self._found.tables[name]

    def _panels(self, table: pd.DataFrame, by: str) -> dict[str, pd.DataFrame]:
        if not self._found.fit.draws:
            table = table.assign(median=table["estimate"]).drop(columns=["lower", "upper"])
        return {str(name): rows for name, rows in table.groupby(by, sort=False)}

    def _residuals(self) -> pd.DataFrame:
        """An index by quarter or month is drawn at its time within the year."""
        table = self._found.tables["residuals"]
        if "time" not in table:
            return table
        by_step = table.duplicated(["series", "year"], keep=False).groupby(table["series"]).transform("any")
        return table.assign(year=table["time"].where(by_step, table["year"]))


def _overlaid(runs: pd.DataFrame) -> "Figure":
    from assess._plots.trajectory import plot_comparison

    panels = {
        str(name): rows.pivot(index="year", columns="run", values="estimate")[rows["run"].unique()]
        for name, rows in runs.groupby("quantity", sort=False)
    }
    return plot_comparison(panels, _RATIO_LINES)
