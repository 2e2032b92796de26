"""The closed loop: a true stock, its indices, an estimate of status, and a rule that sets the catch."""

from dataclasses import dataclass, replace

import numpy as np

from assess._age.stock import TINY, intensity_for_catch
from simulate._closed_loop.manager import Manager, Rule
from simulate._closed_loop.truths import Population, points_of

AUTOCORRELATION = 0.6
LOW_REGIME, LOW_FROM = 0.6, 5


@dataclass(frozen=True)
class Design:
    """What all runs share. `index_sd` and `hyperstability` have one value for each index.

    Attributes:
        estimate: the assessment's point estimate.
        truths: a draw for each replicate, or the estimate itself.
        models: the manager's sets of parameters: the estimate, or other draws if it refits.
        refit: the years between refits, or zero for none.
        max_f: the multiple of the estimate's FMSY at which the fleet stops, if it does.
    """

    estimate: Population
    truths: Population
    models: Population
    refit: int
    max_f: float | None
    previous_catch: float | None
    index_sd: np.ndarray
    hyperstability: np.ndarray
    years: int
    replicates: int
    seed: int

    def truths_at(self, steepness: float) -> Population:
        """At the estimate's own steepness, each draw keeps its own."""
        if steepness == self.estimate.stock.steepness:
            return self.truths
        return replace(self.truths, stock=self.truths.stock.with_steepness(steepness))


@dataclass(frozen=True)
class Record:
    """A row a replicate and a column a year. `unfished` is the true biomass without any fishing.

    `capped` marks where `max_f` stopped the fleet, and `exhausted` where the stock could not supply the catch limit.
    """

    biomass: np.ndarray
    unfished: np.ndarray
    estimate: np.ndarray
    advice: np.ndarray
    catch: np.ndarray
    f: np.ndarray
    capped: np.ndarray
    exhausted: np.ndarray
    effective_draws: np.ndarray


def recruitment(regime: str, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deviations of unit variance from independent ones (years, replicates), and each year's capacity."""
    deviations = noise.copy()
    if regime == "autocorrelated":
        for year in range(1, len(noise)):
            deviations[year] = (
                AUTOCORRELATION * deviations[year - 1] + np.sqrt(1 - AUTOCORRELATION**2) * noise[year]
            )
    return deviations, np.where((regime == "low") & (np.arange(len(noise)) >= LOW_FROM), LOW_REGIME, 1.0)


def run_loop(design: Design, truths: Population, regime: str, rule: Rule) -> Record:
    """One rule against one scenario. Every run of a design draws the same random numbers."""
    rng, shape = np.random.default_rng(design.seed), (design.years, design.replicates)
    deviations, capacity = recruitment(regime, rng.standard_normal(shape))
    deviations = truths.stock.deviation_mean + truths.stock.deviation_sd * deviations
    # Drawn truths already differ from the manager's first estimate by the assessment's own error.
    first_errors = rng.standard_normal(design.replicates) * (not truths.has_rows)
    errors = rng.standard_normal((*shape, len(design.index_sd))) * design.index_sd
    # The manager pools the indices by their precision, and takes each to be proportional to biomass.
    precision = 1 / np.maximum(design.index_sd, TINY) ** 2
    pooled_sd = float(precision.sum() ** -0.5)
    manager = Manager(design.models, pooled_sd * first_errors, pooled_sd, design.refit)
    # Every draw fits the same past indices, so each has the catchability that gives the same first value.
    first_index = np.log(design.truths.stock.step(truths.state, 0.0).exploitable)
    highest_f = None if design.max_f is None else design.max_f * points_of(design.estimate.stock).fmsy

    virgin = design.truths.stock.equilibrium(0.0)
    state, twin = (np.broadcast_to(own, (design.replicates, own.shape[-1])) for own in (truths.state, virgin))
    previous = None if design.previous_catch is None else np.full(design.replicates, design.previous_catch)
    rows = []
    for number, (deviation, factor, error) in enumerate(zip(deviations, capacity, errors, strict=True)):
        truth = truths.in_year(number)
        estimate, advice = manager.advise(rule, previous)
        needed = intensity_for_catch(truth, state, advice, deviation, factor)
        allowed = (
            needed if highest_f is None else np.minimum(needed, truth.intensity_at(state, highest_f, factor))
        )
        year, unfished = (
            truth.step(state, allowed, deviation, factor),
            truth.step(twin, 0.0, deviation, factor),
        )
        log_indices = design.hyperstability * (np.log(year.exploitable) - first_index)[:, None] + error
        limits = allowed < needed * (1 - 1e-6), allowed >= 1, manager.effective_draws
        rows.append((year.biomass, unfished.biomass, estimate, advice, year.catch, year.f, *limits))
        manager.learn(year.catch, log_indices @ precision / precision.sum())
        state, twin = (np.maximum(after.state, TINY * virgin) for after in (year, unfished))
        previous = advice
    return Record(*(np.column_stack(part) for part in zip(*rows, strict=True)))
