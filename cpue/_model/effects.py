"""Effects: the groups of latent coefficients that make up a linear predictor."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._common.errors import InputError
from cpue._engine.arrow import Layout
from cpue._engine.component import Component, Parameter, standard_deviation
from cpue._engine.priors import Field, Independent
from cpue._engine.spde import Spde
from cpue._formula.encoder import Encoder
from cpue._formula.random_terms import VaryingCoefficient
from cpue._formula.term import Term
from cpue._model.setup import Setup
from cpue._model.term_priors import Blocks, correlated, summed_penalties

Slots = tuple[np.ndarray, np.ndarray]  # (rows, slots) column numbers, and their values
_FULL_CORRELATION = 9.0  # on the tanh scale: so near 1 that a search towards it ends before the bound


@dataclass(frozen=True)
class Rows:
    """Records or grid cells, with the lookups that several effects share."""

    frame: pd.DataFrame
    setup: Setup
    original: "Rows | None" = None

    def holding(self, values: Mapping[str, Any]) -> "Rows":
        """The rows with some variables at fixed values. Their places on the mesh stay, even if x or y is fixed."""
        return Rows(self.frame.assign(**values), self.setup, self) if values else self

    @property
    def are_the_records(self) -> bool:
        return self.frame is self.setup.records

    @cached_property
    def on_mesh(self) -> Slots:
        return self.setup.locate(self.frame) if self.original is None else self.original.on_mesh

    @cached_property
    def step(self) -> np.ndarray:
        return position_in(self.setup.times, self.setup.time_of(self.frame), self.frame["year"])


def position_in(known: np.ndarray, values: np.ndarray, years: pd.Series) -> np.ndarray:
    """The place of each value among the `known` whole numbers, which are in order."""
    # The two ends of the table stand for all earlier and later times.
    table = np.full(known[-1] - known[0] + 3, -1, np.int32)
    table[known - known[0] + 1] = np.arange(len(known))
    places = table.take(values - (known[0] - 1), mode="clip")
    if (unknown := places < 0).any():
        raise InputError(
            f"The model has no estimate for {years[unknown].iloc[0]}, or for that season of it, because the fitted "
            "records do not cover that time. Leave those rows out."
        )
    return places


@dataclass(frozen=True, eq=False, kw_only=True)
class Effect:
    """`role` is year, space, density or catchability. A term may be two effects with one `label`.

    `kind` is "fixed" (maximized), "random" (integrated out) or "yearly" (random, with a block a time step).
    """

    label: str
    role: str
    kind: str
    size: int
    names: tuple[str, ...] = ()

    def columns(self, rows: Rows) -> Slots | np.ndarray:
        """Slots, or a dense (rows, size) matrix."""
        raise NotImplementedError

    def prior(self, layout: Layout, columns: np.ndarray) -> Component | None:
        """The prior of the coefficients at `columns` of the latent vector; None is flat."""
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedEffect(Effect):
    """A term's unpenalized columns. Dense ones are standardized, so that their units cannot matter."""

    encoder: Encoder
    centre: np.ndarray
    scale: np.ndarray
    kept: np.ndarray | None = None  # of the encoder's columns, if some are redundant

    @classmethod
    def learn(cls, encoder: Encoder, role: str, frame: pd.DataFrame) -> "FixedEffect":
        matrix, names = encoder.fixed(frame), tuple(encoder.fixed_names)
        centre, scale = np.zeros(len(names)), np.ones(len(names))
        if isinstance(matrix, np.ndarray):
            centre, spread = matrix.mean(axis=0), matrix.std(axis=0)
            scale = np.where(np.ptp(matrix, axis=0) > 0, spread, np.inf)  # a constant becomes zeros
        label = encoder.term.label
        return cls(
            label=label,
            role=role,
            kind="fixed",
            size=len(names),
            names=names,
            encoder=encoder,
            centre=centre,
            scale=scale,
        )

    def keeping(self, mask: np.ndarray) -> "FixedEffect":
        names, kept = tuple(compress(self.names, mask)), np.flatnonzero(mask)
        return replace(
            self, size=len(kept), names=names, centre=self.centre[kept], scale=self.scale[kept], kept=kept
        )

    def columns(self, rows: Rows) -> Slots | np.ndarray:
        matrix = self.encoder.fixed(rows.frame)
        matrix = matrix if self.kept is None else matrix[:, self.kept]
        return (matrix - self.centre) / self.scale if isinstance(matrix, np.ndarray) else slots_of(matrix)


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomEffect(Effect):
    """Random intercepts and slopes, or the penalized part of a smooth."""

    encoder: Encoder
    sds: tuple[Parameter, ...]
    correlations: tuple[Parameter, ...] = ()

    @classmethod
    def learn(cls, encoder: Encoder, role: str, prefix: str) -> "RandomEffect":
        sd = standard_deviation("", 0.3 * encoder.sd_stretch)
        sds = tuple(
            _in_units(
                replace(sd, name=f"{prefix}sd_{name}", upper=sd.upper + np.log(encoder.sd_stretch)), scale
            )
            for name, scale in encoder.sd_scales.items()
        )
        correlations = tuple(
            Parameter(
                f"{prefix}cor_{name}",
                0.0,
                -_FULL_CORRELATION,
                _FULL_CORRELATION,
                np.tanh,
                shapes=(second.name,),
            )
            for name, (_, second) in zip(encoder.correlation_names, combinations(sds, 2), strict=False)
        )
        names = tuple(encoder.random_names)
        return cls(
            label=encoder.term.label,
            role=role,
            kind="random",
            size=len(names),
            names=names,
            encoder=encoder,
            sds=sds,
            correlations=correlations,
        )

    @property
    def sd(self) -> Parameter:
        return self.sds[0]

    def precisions(self, theta: Mapping[str, float]) -> np.ndarray:
        """Each coefficient's prior precision, leaving out any correlations."""
        own, weights = np.exp([-2 * theta[sd.name] for sd in self.sds]), self.encoder.penalty_weights
        return np.resize(own, self.size) if weights is None else weights @ own

    def after_collapse(self, collapsed: Collection[str]) -> str | None:
        """What is left of the term when the named parameters are zero, or None if no warning is needed.

        A product that is straight along one margin, or a level with a straight line, is an ordinary result.
        """
        gone = [sd.name.partition("sd_")[2] for sd in self.sds if sd.name in collapsed]
        if len(gone) < len(self.sds):
            return f"its part {' and '.join(gone)} was dropped" if gone and self.correlations else None
        if not self.encoder.fixed_names:
            return "the term was dropped"
        return (
            "it is a straight line"
            if len(self.encoder.fixed_names) == 1
            else "only its unpenalized part is left"
        )

    def columns(self, rows: Rows) -> Slots | np.ndarray:
        matrix = self.encoder.random(rows.frame)
        return matrix if isinstance(matrix, np.ndarray) else slots_of(matrix)

    def prior(self, layout: Layout, columns: np.ndarray) -> Component:
        if len(self.sds) == 1:
            return Independent(layout, columns, self.sd)
        if self.encoder.penalty_weights is not None:
            return Blocks(
                layout, columns[:, None], self.sds, partial(summed_penalties, self.encoder.penalty_weights)
            )
        size = len(self.sds)
        return Blocks(
            layout, columns.reshape(-1, size), self.sds + self.correlations, partial(correlated, size)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldEffect(Effect):
    """A Matérn field on the mesh: constant in time, one for each time step, or the slope of a `multiplier`."""

    spde: Spde
    sd: Parameter
    space: tuple[Parameter, ...] = ()
    times: np.ndarray = field(default_factory=lambda: np.zeros(1, int))
    structure: str = "iid"
    rho: Parameter | None = None
    multiplier: VaryingCoefficient | None = None
    multiplier_scale: float = 1.0
    level: str | None = None  # of a factor in svc()

    def for_term(self, encoder: Encoder, frame: pd.DataFrame) -> list["FieldEffect"]:
        """The fields of an svc() term: one for a number, or one with its own SD for each level of a factor."""
        assert isinstance(encoder, VaryingCoefficient)
        if encoder.levels:
            return [
                replace(
                    self, multiplier=encoder, level=level, sd=replace(self.sd, name=f"{self.sd.name}:{level}")
                )
                for level in encoder.levels
            ]
        scale = float(np.sqrt(np.mean(np.square(encoder.multiplier(frame, None))))) or 1.0
        return [replace(self, multiplier=encoder, multiplier_scale=scale, sd=_in_units(self.sd, scale))]

    def after_collapse(self, collapsed: Collection[str]) -> str | None:
        """What is left of the term when the named parameters are zero, or None if its SD is not one of them."""
        if self.sd.name not in collapsed:
            return None
        return "the term was dropped" if self.level is None else f"its field for {self.level} was dropped"

    def columns(self, rows: Rows) -> Slots:
        vertices, weights = rows.on_mesh
        if self.multiplier is not None:
            weights = (
                weights * self.multiplier.multiplier(rows.frame, self.level)[:, None] / self.multiplier_scale
            )
        if self.kind == "yearly":
            vertices = vertices + self.spde.size * rows.step[:, None]
        return vertices, weights

    def prior(self, layout: Layout, columns: np.ndarray) -> Component:
        by_step = columns.reshape(len(self.times), self.spde.size)
        return Field(layout, by_step, self.spde, self.sd, self.space, self.times, self.structure, self.rho)


def term_of(effect: Effect) -> Term | None:
    """The formula's term that an effect belongs to, if any."""
    if isinstance(effect, FixedEffect | RandomEffect):
        return effect.encoder.term
    return effect.multiplier.term if isinstance(effect, FieldEffect) and effect.multiplier else None


def _in_units(sd: Parameter, scale: float) -> Parameter:
    return sd if scale == 1 else replace(sd, natural=partial(_unscaled_sd, scale))


def _unscaled_sd(scale: float, log_sd: float) -> float:
    return np.exp(log_sd) / scale


def slots_of(matrix: sparse.csr_array) -> Slots:
    """As many slots as the fullest row has entries."""
    counts = np.diff(matrix.indptr)
    shape = len(counts), counts.max(initial=1)
    if matrix.indptr[-1] == shape[0] * shape[1]:
        return matrix.indices.reshape(shape), matrix.data.reshape(shape)
    filled = np.arange(shape[1]) < counts[:, None]
    columns, values = np.zeros(filled.shape, np.int32), np.zeros(filled.shape)
    columns[filled], values[filled] = matrix.indices, matrix.data
    return columns, values
