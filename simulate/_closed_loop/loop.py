"""The closed loop: a true stock, its indices, an estimate of status, and a rule that sets the catch."""

from dataclasses import dataclass

import numpy as np

from assess._advice.control_rule import HockeyStick
from assess._age.stock import TINY, ReferencePoints, Stock, intensity_for_catch, reference_points
from simulate._closed_loop.estimator import Belief, update

AUTOCORRELATION = 0.6
LOW_REGIME, LOW_FROM = 0.6, 5


@dataclass(frozen=True)
class Design:
    """What all runs share. `model` is the stock that the manager believes in, whatever the truth is.

    The fleet cannot fish harder than `max_f` × FMSY. `index_sd` and `hyperstability` have a value an index.
    """

    model: Stock
    start: np.ndarray
    stick: HockeyStick
    max_f: float
    index_sd: np.ndarray
    hyperstability: np.ndarray
    years: int
    replicates: int
    seed: int


@dataclass(frozen=True)
class Record:
    """A row a replicate and a column a year. `unfished` is the true biomass without any fishing."""

    biomass: np.ndarray
    unfished: np.ndarray
    estimate: np.ndarray
    advice: np.ndarray
    catch: np.ndarray
    f: np.ndarray


def recruitment(regime: str, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deviations of unit variance from independent ones (years, replicates), and each year's capacity."""
    deviations = noise.copy()
    if regime == "autocorrelated":
        for year in range(1, len(noise)):
            deviations[year] = (
                AUTOCORRELATION * deviations[year - 1] + np.sqrt(1 - AUTOCORRELATION**2) * noise[year]
            )
    return deviations, np.where((regime == "low") & (np.arange(len(noise)) >= LOW_FROM), LOW_REGIME, 1.0)


def advise(
    rule: str, design: Design, points: ReferencePoints, belief: Belief
) -> tuple[np.ndarray, np.ndarray]:
    """The estimated biomass and the catch limit."""
    model, (state, twin) = design.model, belief.states
    biomass = model.step(state, 0.0).biomass
    if rule == "constant-catch":
        return biomass, np.full_like(biomass, design.stick.fraction * points.msy)
    if rule == "constant-f":
        multiple = np.asarray(design.stick.fraction)
    else:
        capacity = model.step(twin, 0.0).biomass / points.b0 if rule == "dynamic-b0" else 1.0
        multiple = design.stick.multiplier(biomass / (points.bmsy * capacity))
    intensity = np.minimum(model.intensity_at(state, multiple * points.fmsy), 1.0)
    return biomass, model.step(state, intensity).catch


def run_loop(design: Design, truth: Stock, regime: str, rule: str) -> Record:
    """One rule against one truth. Every run of a design draws the same random numbers."""
    rng, model = np.random.default_rng(design.seed), design.model
    shape = (design.years, design.replicates)
    deviations, capacity = recruitment(regime, rng.standard_normal(shape))
    deviations = truth.deviation_mean + truth.deviation_sd * deviations
    first_errors = rng.standard_normal(design.replicates)
    errors = rng.standard_normal((*shape, len(design.index_sd))) * design.index_sd
    # The manager pools the indices by their precision, and takes each to be proportional to biomass.
    precision = 1 / np.maximum(design.index_sd, TINY) ** 2
    pooled_sd = float(precision.sum() ** -0.5)
    anchor = np.log(model.step(design.start, 0.0).exploitable)

    points, virgin = reference_points(model), model.equilibrium(0.0)
    belief = Belief.around(design.start, virgin, pooled_sd * first_errors, pooled_sd)
    state, twin = (np.tile(first, (design.replicates, 1)) for first in (design.start, virgin))
    rows = []
    for deviation, factor, error in zip(deviations, capacity, errors, strict=True):
        estimate, advice = advise(rule, design, points, belief)
        needed = intensity_for_catch(truth, state, advice, deviation, factor)
        possible = truth.intensity_at(state, design.max_f * points.fmsy)
        year = truth.step(state, np.minimum(needed, possible), deviation, factor)
        unfished = truth.step(twin, 0.0, deviation, factor)
        log_indices = anchor + design.hyperstability * (np.log(year.exploitable)[:, None] - anchor) + error
        belief = update(belief, model, year.catch, log_indices @ precision / precision.sum(), pooled_sd)
        state, twin = (np.maximum(after.state, TINY * virgin) for after in (year, unfished))
        rows.append((year.biomass, unfished.biomass, estimate, advice, year.catch, year.f))
    return Record(*(np.column_stack(part) for part in zip(*rows, strict=True)))
