"""What several checks need from a fit, each worked out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from cpue._common.finding import Rank
from cpue._common.group_sums import group_sums
from cpue._derived.abundance import Abundance
from cpue._engine.design import Design
from cpue._model.fit import Fit
from cpue._model.responses import weighted_responses
from cpue._review.diagnostics.groupings import Grouping, by_variable
from cpue._review.residuals import Moran, Normality, drawn_eta, normality, probabilities, spatial_correlation

SERIOUS_CHANGE = 0.10  # half of the 20% that must not be missed, since a size is itself an estimate
NOTABLE_CHANGE = 0.05
CLEAR = 3.5  # standard errors: chance gives this once in 2,000 tests
OUTLIER_CHANCE = 0.002  # that a sound logbook has any outlier
_MOST_DRAWN = 100_000  # records × draws


@dataclass(frozen=True)
class Change:
    """How far the index, scaled to mean 1, would move in the year in which it moves most."""

    year: int
    size: float

    @property
    def rank(self) -> Rank:
        return Rank.SERIOUS if abs(self.size) >= SERIOUS_CHANGE else Rank.CAUTION

    def __str__(self) -> str:
        return f"{abs(self.size):.0%} {'higher' if self.size > 0 else 'lower'} in {self.year}"


@dataclass(frozen=True)
class Evidence:
    """`vessel` is the logbook's vessel column, if it has one."""

    fit: Fit
    abundance: Abundance
    vessel: str | None

    @cached_property
    def is_usable(self) -> bool:
        """Whether the fit has the finite values that the checks need."""
        with np.errstate(all="ignore"):
            return bool(np.isfinite([self.expected, self.probabilities]).all() and self.catch.any())

    @property
    def years(self) -> np.ndarray:
        return self.fit.setup.years

    @cached_property
    def year_codes(self) -> np.ndarray:
        return self.fit.setup.year_codes

    @cached_property
    def judged(self) -> np.ndarray:
        """The years that have an index and are not thin."""
        return self.abundance.area_weighted.scaled

    @cached_property
    def groupings(self) -> dict[str, Grouping]:
        return by_variable(self.fit.setup, self.vessel)

    def by_year(self, codes: np.ndarray, values: np.ndarray) -> sparse.csr_array:
        """The (years, groups) sums of the records' values."""
        return self.each_by_year(codes, [values])[0]

    def each_by_year(self, codes: np.ndarray, values: Sequence[np.ndarray]) -> list[sparse.csr_array]:
        known = slice(None) if codes.min() >= 0 else codes >= 0
        shape = (len(self.years), int(codes.max()) + 1)
        return group_sums(self.year_codes[known], codes[known], [own[known] for own in values], shape)

    def largest_change(self, factors: np.ndarray, among: np.ndarray | bool = True) -> Change | None:
        """If each year's total were multiplied by its factor: the largest `among` these years, if notable."""
        known = self.judged & np.isfinite(factors)
        if not (known & among).any():
            return None
        total = self.abundance.area_weighted.total[known]
        changes = np.where(known & among, factors / np.average(factors[known], weights=total) - 1, 0)
        place = np.abs(changes).argmax()
        change = Change(int(self.years[place]), float(changes[place]))
        return change if abs(change.size) >= NOTABLE_CHANGE else None

    @cached_property
    def catch(self) -> np.ndarray:
        """As the family counts it."""
        records = self.fit.setup.records
        return self.fit.family.observed(*(records[name].to_numpy(float) for name in ("catch", "effort")))[0]

    @property
    def _designs(self) -> list[Design]:
        return self.fit.designs(self.fit.setup.records)

    @cached_property
    def _drawn(self) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(self.fit.setup.options.seed)
        eta = drawn_eta(self.fit, self._designs, rng, 1, with_parameters=False)[0]
        return eta, probabilities(self.fit, eta, rng)

    @property
    def eta(self) -> np.ndarray:
        """The predictors at the draw of the random effects that the residuals use."""
        return self._drawn[0]

    @property
    def probabilities(self) -> np.ndarray:
        """Each catch's randomized place in its fitted distribution."""
        return self._drawn[1]

    @cached_property
    def residuals(self) -> np.ndarray:
        return ndtri(self.probabilities)

    @cached_property
    def normality(self) -> Normality:
        return normality(self.residuals)

    @cached_property
    def moran(self) -> Moran:
        return spatial_correlation(self.fit.setup.records, self.residuals)

    @cached_property
    def outliers(self) -> np.ndarray:
        """The records whose catch is too large for chance, given how many records there are."""
        return self.probabilities > 1 - OUTLIER_CHANCE / len(self.catch)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each record's fitted catch, averaged over draws of the random effects. At their mode it is too low."""
        fit, count = self.fit, min(_MOST_DRAWN // len(self.catch), 10)
        rng = np.random.default_rng([fit.setup.options.seed, 1])
        draws = drawn_eta(fit, self._designs, rng, count, with_parameters=False) if count > 1 else [self.eta]
        pairs = zip(self._designs, fit.parts, strict=True)
        to_mean = np.array([design.times(part.solution.point.derivatives.shift) for design, part in pairs])
        return np.mean([fit.family.mean(eta + to_mean, fit.dispersion) for eta in draws], axis=0)

    @cached_property
    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The (parts, records) slope of the log-likelihood in each predictor, and its information."""
        fit, theta = self.fit, self.fit.theta
        score, information = np.zeros((2, *fit.record_eta.shape))
        for own in weighted_responses(fit.setup):
            numbers = [fit.family.parts.index(part) for part in own.parts]
            values = np.array([theta[parameter.name] for parameter in own.parameters])
            eta = fit.record_eta[numbers][:, own.rows]
            _, first, second = own.likelihood.expansion(own.y[own.rows], eta, values)[:3]
            for place, number in enumerate(numbers):
                score[number, own.rows] += own.weights[own.rows] * first[place]
                information[number, own.rows] -= own.weights[own.rows] * second[place, place]
        used = np.array([part.predictor.spec.informative for part in fit.parts])
        return score * used, information.clip(min=0) * used
