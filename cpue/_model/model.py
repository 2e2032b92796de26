"""A setup assembled into problems for the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpue._engine.component import Component
from cpue._engine.design import Design
from cpue._engine.field_priors import ComplexityPrior
from cpue._engine.laplace import Problem
from cpue._engine.lognormal import LognormalSummary
from cpue._engine.observations import Observations
from cpue._engine.sandwich import BalancedRecords
from cpue._families import FAMILIES
from cpue._families.family import Family, Response
from cpue._families.lognormal import Lognormal
from cpue._model.building_predictors import predictor_specs
from cpue._model.confounding import without_redundant_columns
from cpue._model.effects import FieldEffect, Rows
from cpue._model.memory import check_memory
from cpue._model.placement import place
from cpue._model.predictor import Predictor
from cpue._model.responses import WeightedResponse, weighted_responses
from cpue._model.setup import Options, Setup
from cpue._model.spatial_terms import SpatialTerms
from cpue._model.time_effects import YearEffect
from cpue._model.weights import BY_CELL, weights_name


@dataclass(frozen=True)
class System:
    """Predictors that share a latent vector. A delta model's parts are separate systems where they can be."""

    predictors: Mapping[str, Predictor]
    problem: Problem


def build_systems(setup: Setup, treatment: SpatialTerms) -> list[System]:
    options, family = setup.options, FAMILIES[setup.options.family]
    specs = [without_redundant_columns(setup, spec) for spec in predictor_specs(setup, treatment)]
    joint = treatment.joint_parts(setup)
    extra = [part.spec for part in joint]
    responses = weighted_responses(setup)
    shared_shape = options.anisotropy and any(isinstance(e, FieldEffect) for s in specs for e in s.effects)
    together = extra or shared_shape or not all(spec.effects for spec in specs)
    together = together or any(len(response.parts) > 1 for response in responses)
    by_part = [[own for own in responses if own.parts == (part,)] for part in family.parts]
    groups = [responses] if together else by_part

    systems, taken = [], 0.0
    for group in groups:
        parts = [part for response in group for part in response.parts]
        placed = place([*(s for s in specs if s.name in parts), *extra], len(setup.times), options.reml)
        predictors = {predictor.spec.name: predictor for predictor in placed}
        layout = placed[0].layout
        sizes = len(setup.records), sum(_bytes_a_record(response, predictors) for response in group)
        check_memory(layout, *sizes, taken=taken)
        estimated = [own for own in group if any(predictors[part].effects for part in own.parts)]
        observed = [_observations(setup, family, response, predictors) for response in estimated]
        components, balanced = [own for own, _ in observed], [own for _, own in observed if own is not None]
        components += [part.likelihood(predictors) for part in joint]
        components += _field_priors(options, placed)
        start = np.zeros(layout.size)
        for predictor in placed:
            for effect, columns in predictor.places.items():
                if prior := effect.prior(layout, columns):
                    components.append(prior)
                if isinstance(effect, YearEffect):
                    start[columns] = predictor.spec.level
        taken = check_memory(layout, *sizes, planned=True, taken=taken)
        systems.append(System(predictors, Problem(layout, components, start, balanced)))
    return systems


def with_effort(design: Design, part: str, family: Family, rows: Rows) -> Design:
    if part != family.effort_part:
        return design
    return replace(design, offset=design.offset + np.log(rows.frame["effort"].to_numpy(float)))


def _observations(
    setup: Setup, family: Family, response: WeightedResponse, predictors: Mapping[str, Predictor]
) -> tuple[Component, BalancedRecords | None]:
    own = [predictors[part] for part in response.parts]
    used = response.rows & np.logical_or.reduce([predictor.spec.informative for predictor in own])
    rows = Rows(setup.records if used.all() else setup.records[used], setup)
    designs = [with_effort(p.design(rows), p.spec.name, family, rows) for p in own]
    y, weights = response.y[used], response.weights[used]
    balanced = None
    if weights_name(setup.options, response.parts[-1]) == BY_CELL:
        names = [parameter.name for parameter in response.parameters]
        balanced = BalancedRecords(response.likelihood, y, designs, weights, names)
    if isinstance(response.likelihood, Lognormal):
        return LognormalSummary(y, designs[0], weights, response.parameters[0]), balanced
    observations = Observations(response.likelihood, y, designs, weights, "")
    observations.parameters = response.parameters
    return observations, balanced


def _field_priors(options: Options, predictors: Sequence[Predictor]) -> list[Component]:
    fields = [effect for own in predictors for effect in own.effects if isinstance(effect, FieldEffect)]
    priors: list[Component] = []
    if options.range_prior is not None:
        ranges = {field.space[0].name: field.space[0] for field in fields}.values()
        priors += [
            ComplexityPrior.on_range(own, options.range_prior, options.prior_probability) for own in ranges
        ]
    if options.sd_prior is not None:
        priors += [
            ComplexityPrior.on_sd(own.sd, options.sd_prior, options.prior_probability) for own in fields
        ]
    return priors


def _bytes_a_record(response: Response, predictors: Mapping[str, Predictor]) -> int:
    """A rough count: the design, and for families other than the lognormal every pair of its slots."""
    effects = [effect for part in response.parts for effect in predictors[part].effects]
    slots = sum(3 if isinstance(effect, FieldEffect) else 1 for effect in effects)
    pairs = 0 if isinstance(response.likelihood, Lognormal) else slots * (slots + 1) // 2
    return int((40 * slots + 12 * pairs) * response.rows.mean())
