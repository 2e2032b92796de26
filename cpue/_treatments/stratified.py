"""Space as strata: a fixed effect for each, and a random one for each year × stratum."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, log_warnings
from cpue._common.limits import check_limit
from cpue._common.wording import listed
from cpue._formula.factors import distinct_values
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._model.user_terms import terms_of
from cpue._treatments.treatment import Treatment

THIN_STRATUM = 10  # records


class StratumTerms(Treatment):
    def formula(self, setup: Setup) -> str | None:
        if len(distinct_values(setup.records["stratum"])) == 1:
            return None
        time = _time_of_interaction(setup)
        varies = any(np.ptp(setup.steps[name].to_numpy()) for name in time)
        return f"stratum + (1|{':'.join(time)}:stratum)" if varies else "stratum"


class Stratified(StratumTerms, ABC):
    #: Whether the catches decide the strata, so that a cross-validation must choose them in each fold.
    follows_catches = True

    @abstractmethod
    def divide(self, setup: Setup) -> Setup:
        """Give the records a categorical `stratum`, and keep in `setup.strata` whatever else `locate` needs."""

    @abstractmethod
    def locate(self, setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
        """Each row's stratum, missing if it lies in none."""

    def prepare(self, setup: Setup) -> Setup:
        _check_options(setup)
        setup = self.divide(setup)
        strata = setup.records["stratum"].cat.remove_unused_categories()
        check_limit("strata", len(strata.cat.categories), "--strata")
        setup = replace(setup, records=setup.records.assign(stratum=strata))
        grid, notes = self._in_fished_strata(setup, setup.grid)
        setup = replace(setup, grid=grid)
        return replace(setup, warnings=(*setup.warnings, *notes, *_strata_warnings(setup)))

    def label(self, setup: Setup, frame: pd.DataFrame) -> pd.DataFrame:
        """Rows outside the fitted strata have no prediction, and are left out with a warning."""
        frame, notes = self._in_fished_strata(setup, frame)
        log_warnings(notes)
        return frame

    def equal_weights(self, cells: pd.DataFrame) -> np.ndarray:
        """Each stratum has the same weight, which its cells share by area."""
        area, strata = cells["area"].to_numpy(float), cells["stratum"].array.codes
        shares = np.divide(area, np.bincount(strata, area)[strata], out=np.zeros(len(area)), where=area > 0)
        return shares / shares.sum()

    def cautions(self, fit: Fit) -> list[str]:
        setup = fit.setup
        area = setup.grid.groupby("stratum", observed=True)["area"].sum()
        time = _time_of_interaction(setup)
        counts = setup.records.groupby([*time, "stratum"], observed=True).size().unstack(fill_value=0)
        imputed = counts.reindex(columns=area.index, fill_value=0) == 0
        if not imputed.to_numpy().any():
            return []
        share, step = imputed @ area / area.sum(), time[-1]
        worst = "-".join(f"{number:g}" for number in np.ravel(share.idxmax()))
        return [
            f"There are no records in {imputed.sum().sum()} of the {imputed.size} {step} × stratum cells, "
            f"which cover up to {share.max():.0%} of the area (in {worst}). They are imputed from "
            f"the {step} and stratum effects, and the intervals do not include the error of that imputation."
        ]

    def _in_fished_strata(self, setup: Setup, frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        located = self.locate(setup, frame)
        strata = located.set_categories(setup.records["stratum"].cat.categories)
        if strata.isna().all():
            raise InputError(
                "No cell of the grid lies in a stratum that has records. Check that --grid and --strata "
                "cover the fished region."
            )
        outside, unfished = located.isna(), strata.isna() & ~located.isna()
        area = frame["area"].to_numpy(float) if "area" in frame else np.ones(len(frame))
        places = {
            "outside every stratum": outside,
            f"in strata with no records ({_listed(located[unfished].unique())})": unfished,
        }
        notes = [
            f"{area[rows].sum() / area.sum():.1%} of the grid's area lies {place}, and is left out."
            for place, rows in places.items()
            if rows.any()
        ]
        return frame.assign(stratum=strata)[~strata.isna()].reset_index(drop=True), notes


def _time_of_interaction(setup: Setup) -> list[str]:
    """Strata depart from the common trend by year, or by time step if each step has its own effect."""
    return ["year", setup.season] if setup.season and setup.options.time_effects != "year" else ["year"]


def _check_options(setup: Setup) -> None:
    weight = setup.options.cluster_weight
    if not 0 <= weight < np.inf:
        raise InputError(f"--cluster-weight must be zero or more, not {weight}. Usual values are 1 and 0.1.")
    for term in terms_of(setup.options):
        if "stratum" in term.variables:
            raise InputError(
                f"The term {term.label} uses `stratum`, which is this method's own name for its strata. "
                "Remove the term, or rename the column."
            )


def _strata_warnings(setup: Setup) -> list[str]:
    counts, notes = setup.records["stratum"].value_counts(sort=False), []
    gridded = counts.index.isin(setup.grid["stratum"].unique())
    if len(counts) == 1:
        notes.append("There is one stratum, so the model has no spatial terms and is that of --method glm.")
    if not gridded.all():
        notes.append(
            "Strata with records but no cell of the grid have no weight in the index: "
            f"{_listed(counts.index[~gridded])}."
        )
    if (thin := gridded & (counts < THIN_STRATUM).to_numpy()).any():
        notes.append(
            f"Strata with fewer than {THIN_STRATUM} records still have the full weight of their area in the index: "
            f"{_listed(counts.index[thin])}. Consider fewer strata."
        )
    return notes


def _listed(names: Iterable[object]) -> str:
    return listed(sorted(f"'{name}'" for name in names))
