"""The figures of an assessment, by name."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess._production.assessment import Assessment, Case, Status
from assess._production.outputs import inputs_table
from assess._production.refits import RHO_QUANTITIES, Refits
from assess._production.report.finding import unit_suffix
from cpue._common.errors import InputError, check_choice
from cpue._common.result import Plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATIO_LINES = {"B/BMSY": 1.0, "F/FMSY": 1.0}


class AssessmentPlots(Plots):
    """`case` names a member of an ensemble. Status is the ensemble's without it, and a fit needs it."""

    def __init__(self, assessment: Assessment) -> None:
        self._assessment = assessment

    def inputs(self) -> "Figure":
        """The catch and the indices."""
        from assess._plots.inputs import plot_inputs

        inputs = inputs_table(self._assessment).set_index("year")
        return plot_inputs(inputs["catch"].dropna(), inputs.drop(columns="catch"), self._with_unit("Catch"))

    def kobe(self, case: str | None = None) -> "Figure":
        """The Kobe plot: the track of B/BMSY and F/FMSY, with draws for the last year."""
        from assess._plots.kobe import plot_kobe

        status = self._status(case)
        medians = status.trajectories.pivot(index="year", columns="quantity", values="median").dropna()
        return plot_kobe(medians.index, medians["B/BMSY"], medians["F/FMSY"], status.posterior.status())

    def trajectories(self, case: str | None = None) -> "Figure":
        """Biomass, F and their ratios by year."""
        from assess._plots.trajectory import plot_trajectories

        status, biomass = self._status(case), self._with_unit("Biomass")
        panels = dict(list(status.trajectories.groupby("quantity", sort=False)))
        medians = status.summary.set_index("quantity")["median"]
        constant_fmsy = {"F": medians["FMSY"]} if status.posterior.productivity is None else {}
        return plot_trajectories(
            {biomass: panels.pop("B"), **panels},
            {biomass: medians["BMSY"], **constant_fmsy, **RATIO_LINES},
        )

    def cases(self) -> "Figure":
        """The medians of an ensemble and of each of its cases."""
        members = {case.name: case.status.trajectories for case in self._assessment.cases}
        return _overlay({"ensemble": self._assessment.status.trajectories} | members)

    def projections(self) -> "Figure":
        """Median B/BMSY under each scenario."""
        from assess._plots.trajectory import plot_comparison

        past, paths = self._assessment.status.trajectories, self._assessment.outlook.paths
        history = past.query("quantity == 'B/BMSY'").set_index("year")["median"].tail(15).rename("past")
        future = paths.pivot(index="year", columns="scenario", values="B/BMSY")[paths["scenario"].unique()]
        figure = plot_comparison({"B/BMSY": pd.concat([history, future], axis=1).sort_index()}, RATIO_LINES)
        figure.set_figheight(4.2)
        return figure

    def index_fit(self, case: str | None = None) -> "Figure":
        """Observed and fitted indices."""
        from assess._plots.index_fit import plot_index_fit

        return plot_index_fit(self._case(case).checks.residuals)

    def residuals(self, case: str | None = None) -> "Figure":
        """The log residuals of each series."""
        from assess._plots.index_fit import plot_residuals

        return plot_residuals(self._case(case).checks.residuals)

    def process(self, case: str | None = None) -> "Figure":
        """Process deviations by year, and whatever else the case lets change over time."""
        from assess._plots.trajectory import plot_trajectories

        checks = self._case(case).checks
        changing = {f"q of {name}": rows for name, rows in checks.catchability.groupby("series", sort=False)}
        for label, rows in (
            ("Harvest rate at MSY", checks.productivity),
            (self._with_unit("Catch"), checks.catches),
        ):
            changing |= {label: rows} if len(rows) else {}
        return plot_trajectories(
            {"Process deviation": checks.deviations, **changing}, {"Process deviation": 0.0}
        )

    def prior_posterior(self, case: str | None = None) -> "Figure":
        """Each parameter's posterior, with its prior."""
        from assess._plots.chains import plot_prior_posterior

        model = self._case(case).fit.model

        def prior_shares(name: str, edges: np.ndarray) -> np.ndarray | None:
            prior, unit = model.priors[name], model.specification.unit if name == "K" else 1
            return prior.shares(edges / unit) if prior.proper else None

        return plot_prior_posterior(self._draws(case), prior_shares)

    def traces(self, case: str | None = None) -> "Figure":
        """The four chains of each parameter."""
        from assess._plots.chains import plot_traces

        return plot_traces(self._draws(case))

    def autocorrelation(self, case: str | None = None) -> "Figure":
        """The autocorrelation of each parameter's draws."""
        from assess._plots.chains import plot_autocorrelation

        return plot_autocorrelation(self._draws(case))

    def correlations(self, case: str | None = None) -> "Figure":
        """Posterior correlations between the parameters."""
        from assess._plots.chains import plot_correlations

        return plot_correlations(self._draws(case))

    def retrospective(self, case: str | None = None) -> "Figure":
        """The medians of the fit to all data and of each peel."""
        chosen = self._case(case)
        if chosen.retrospective is None:
            raise InputError("This assessment has no peels. Run it with `peels=5`.")
        return _with_refits(chosen, chosen.retrospective.refits)

    def leave_one_out(self, case: str | None = None) -> "Figure":
        """The medians of the fit to all data and of the refits without each index."""
        chosen = self._case(case)
        if chosen.leave_one_out is None or not chosen.leave_one_out.convergence:
            raise InputError("No index was left out. That needs `leave_one_out=True` and two or more series.")
        return _with_refits(chosen, chosen.leave_one_out)

    def _case(self, name: str | None) -> Case:
        cases = {case.name: case for case in self._assessment.cases}
        if name is None and len(cases) > 1:
            raise InputError(f"Each case has its own fit. Give `case` as one of: {', '.join(cases)}.")
        name = next(iter(cases)) if name is None else name
        check_choice("case", name, cases)
        return cases[name]

    def _status(self, name: str | None) -> Status:
        return self._assessment.status if name is None else self._case(name).status

    def _draws(self, name: str | None) -> dict[str, np.ndarray]:
        if not (draws := self._case(name).fit.parameters()):
            raise InputError("This case fixes every parameter, so there are no draws to show.")
        return draws

    def _with_unit(self, label: str) -> str:
        return f"{label} (t)" if unit_suffix(self._assessment) else label


def _with_refits(case: Case, refits: Refits) -> "Figure":
    runs = dict(list(refits.trajectories.groupby("run", sort=False)))
    return _overlay({"all data": case.status.trajectories, **runs})


def _overlay(runs: Mapping[str, pd.DataFrame]) -> "Figure":
    """The medians of several runs, from their trajectories."""
    from assess._plots.trajectory import plot_comparison

    medians = pd.concat(
        {run: frame.set_index(["quantity", "year"])["median"] for run, frame in runs.items()}, axis=1
    )
    panels = {"Biomass" if name == "B" else name: medians.loc[name].sort_index() for name in RHO_QUANTITIES}
    return plot_comparison(panels, RATIO_LINES)
