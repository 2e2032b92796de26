"""The statistics that a fit's tables and report show. Each is worked out once, when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cpue._derived.abundance import Abundance
from cpue._derived.departure import departure_factors
from cpue._derived.drivers import Drivers, attribute_shift, has_drivers
from cpue._derived.effect_curves import EffectCurve, VaryingSlope, effect_curves, varying_slopes
from cpue._derived.estimates import parameter_table, parameters_by_part
from cpue._derived.influence.annual import Influence, influences
from cpue._derived.influence.cdi import Cdi, describe_term
from cpue._derived.influence.steps import step_indices
from cpue._derived.trend import Movement, movement, yearly_changes
from cpue._model.fit import Fit
from cpue._model.goodness import conditional_aic, conditional_r2, deviance_explained
from cpue._review.diagnostics.breakdowns import CatchFit, catch_fit, residual_quantiles
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.groupings import Grouping, levels
from cpue._review.diagnostics.implied import ImpliedIndices, implied_groupings, implied_indices


@dataclass(frozen=True)
class Goodness:
    conditional_aic: float
    conditional_r2: dict[str, float]
    deviance_explained: float


@dataclass(frozen=True)
class Description:
    evidence: Evidence

    @property
    def fit(self) -> Fit:
        return self.evidence.fit

    @property
    def abundance(self) -> Abundance:
        return self.evidence.abundance

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.fit)

    @cached_property
    def parameters_by_part(self) -> list[dict[str, float]]:
        return parameters_by_part(self.fit)

    @cached_property
    def goodness(self) -> Goodness:
        return Goodness(conditional_aic(self.fit), conditional_r2(self.fit), deviance_explained(self.fit))

    @cached_property
    def effect_curves(self) -> list[EffectCurve]:
        return effect_curves(self.fit)

    @cached_property
    def varying_slopes(self) -> list[VaryingSlope]:
        return varying_slopes(self.fit)

    @cached_property
    def influences(self) -> list[Influence]:
        """Fixed terms in the same variables are joined. One year has no influence."""
        return influences(self.fit, joined=True) if len(self.fit.setup.years) > 1 else []

    def cdi(self, influence: Influence, anonymous: bool) -> Cdi:
        return describe_term(self.fit, influence, anonymous=anonymous)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The index as terms are added. This refits the model once for each term."""
        return step_indices(self.fit, self.abundance.area_weighted.table()["index"].to_numpy())

    @cached_property
    def departures(self) -> pd.DataFrame:
        """The logs of the three factors between nominal CPUE and the index, in the years that set its scale."""
        factors, totals = departure_factors(self.fit, self.abundance), self.abundance.area_weighted
        return factors[factors.index.isin(totals.years[totals.scaled])]

    @cached_property
    def departure_trends(self) -> pd.Series:
        return yearly_changes(self.departures)

    @cached_property
    def centres(self) -> pd.DataFrame:
        """The years that have a centre of gravity."""
        return self.abundance.centres.dropna(subset=["x", "y"])

    @cached_property
    def movement(self) -> Movement | None:
        return movement(self.centres) if len(self.centres) > 1 else None

    @cached_property
    def drivers(self) -> Drivers | None:
        return attribute_shift(self.fit) if has_drivers(self.fit) else None

    @cached_property
    def catch_fit(self) -> CatchFit:
        return catch_fit(self.evidence)

    def residual_quantiles(self, grouping: Grouping) -> pd.DataFrame:
        return residual_quantiles(self.evidence.residuals, grouping)

    @cached_property
    def residuals_by_year(self) -> pd.DataFrame:
        years = self.fit.setup.years
        return self.residual_quantiles(Grouping("year", self.evidence.year_codes, values=years)).set_axis(
            years
        )

    @cached_property
    def implied(self) -> dict[str, ImpliedIndices]:
        """By area, fleet and season, as far as the logbook has them."""
        return implied_indices(self.evidence, implied_groupings(self.evidence))

    def implied_by(self, column: str) -> dict[str, ImpliedIndices]:
        return implied_indices(self.evidence, {column: levels(self.fit.setup.records[column])})
