"""What each term of the formulas does to its predictor, with 95% intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.estimates import Z_95
from cpue._engine.design import Design
from cpue._formula.factors import level_label, sort_levels
from cpue._formula.term import Term
from cpue._formula.values import is_numeric
from cpue._model.effects import Effect, FieldEffect, FixedEffect, RandomEffect
from cpue._model.fit import Fit, Part

POINTS = 60
MOST_LINES = 8
MOST_LEVELS = 300  # of more, an even spread from the lowest effect to the highest is kept
_CENTRING_ROWS = 200_000
_CHUNK = 250


@dataclass(frozen=True)
class EffectCurve:
    """The summed effect of the terms in the same variables, less its mean over the records.

    `table` has `line, value, effect, lower, upper`, on the predictor's scale. `value` is that of `axis`: a
    number, or a level if `levels` (their count) is not 0. `line` tells where the other variables stand.
    """

    part: str
    role: str
    terms: tuple[str, ...]
    variables: tuple[str, ...]
    axis: str
    is_random: bool
    levels: int
    omitted_lines: int
    table: pd.DataFrame


@dataclass(frozen=True)
class VaryingSlope:
    """A spatially varying coefficient's departure from its mean: the cells with `effect, lower, upper`."""

    part: str
    term: str
    cells: pd.DataFrame


def effect_curves(fit: Fit) -> list[EffectCurve]:
    """One curve for each random intercept, and one for each largest set of variables that act together."""
    curves = []
    for part in [*fit.parts, *fit.other_parts]:
        terms = {
            effect: effect.encoder.term
            for effect in part.predictor.effects
            if isinstance(effect, FixedEffect | RandomEffect) and effect.role in ("density", "catchability")
        }
        if not terms:
            continue
        frame = _learned_from(fit, part)
        shapes = {effect: term for effect, term in terms.items() if term.kind != "random"}
        sets = list(dict.fromkeys(frozenset(term.variables) for term in shapes.values()))
        for variables in (own for own in sets if not any(own < other for other in sets)):
            inside: dict[Effect, Term] = {
                effect: term for effect, term in shapes.items() if variables.issuperset(term.variables)
            }
            curves.append(_curve(fit, part, inside, frame))
        for effect, term in terms.items():
            if term.kind == "random":
                curves.append(_curve(fit, part, {effect: term}, frame))
    return curves


def varying_slopes(fit: Fit) -> list[VaryingSlope]:
    found, grid = [], fit.setup.grid.drop_duplicates(fit.setup.cell_keys).reset_index(drop=True)
    for part in fit.parts:
        for effect in part.predictor.effects:
            if isinstance(effect, FieldEffect) and effect.multiplier is not None:
                vertices, weights = fit.rows(grid).on_mesh
                weights = weights / effect.multiplier_scale
                picks = np.zeros((len(part.solution.x), effect.size))
                picks[part.predictor.places[effect], np.arange(effect.size)] = 1
                corners = part.solution.covariance(picks)[vertices[:, :, None], vertices[:, None, :]]
                variance = np.einsum("ij,ijk,ik->i", weights, corners, weights)
                value = (weights * part.coefficients(effect)[vertices]).sum(axis=1)
                term = effect.label if effect.level is None else f"{effect.label}:{effect.level}"
                found.append(VaryingSlope(part.name, term, grid.assign(**_interval(value, variance))))
    return found


def _learned_from(fit: Fit, part: Part) -> pd.DataFrame:
    """The records that inform a part, or the grid for a part that is not about the catch."""
    setup, informative = fit.setup, part.predictor.spec.informative
    if not len(informative):
        return pd.concat([setup.cells(**step) for step in setup.steps.to_dict("records")], ignore_index=True)
    return setup.records if informative.all() else setup.records[informative]


def _curve(fit: Fit, part: Part, terms: dict[Effect, Term], frame: pd.DataFrame) -> EffectCurve:
    variables = list(dict.fromkeys(name for term in terms.values() for name in term.variables))
    frame, is_random = frame[variables], any(term.kind == "random" for term in terms.values())
    if is_random:
        effect = next(iter(terms))
        assert isinstance(effect, RandomEffect)
        rows = frame.drop_duplicates()
        rows = rows.assign(_line="", _value=effect.encoder.factor_levels(rows)).drop_duplicates("_value")
        axis, omitted = ":".join(piece.label for piece in terms[effect].pieces), 0
    else:
        rows, axis, omitted = _settings(list(terms.values()), frame)

    def design(of: pd.DataFrame) -> Design:
        return part.predictor.design(fit.rows(of), keep=terms.__contains__)

    levels = 0 if is_numeric(rows["_value"]) else rows["_value"].nunique()
    if levels > MOST_LEVELS:
        ranked = pd.Series(design(rows).times(part.solution.x)).groupby(rows["_value"].to_numpy()).mean()
        kept = ranked.sort_values().index[np.linspace(0, levels - 1, MOST_LEVELS).round().astype(int)]
        rows = rows[rows["_value"].isin(kept)]
    sample = frame.iloc[:: 1 + len(frame) // _CENTRING_ROWS]
    mean = design(sample).transposed_times(np.full(len(sample), 1 / len(sample)))
    values, variances = [], []
    for start in range(0, len(rows), _CHUNK):
        chunk = rows.iloc[start : start + _CHUNK]
        contrasts = design(chunk).transposed_times(np.eye(len(chunk))) - mean[:, None]
        values.append(part.solution.x @ contrasts)
        variances.append(part.solution.covariance(contrasts).diagonal())
    table = pd.DataFrame({"line": rows["_line"].to_numpy(), "value": rows["_value"].to_numpy()})
    table = table.assign(**_interval(np.concatenate(values), np.concatenate(variances)))
    if levels:
        order = {level: place for place, level in enumerate(sort_levels(list(table["value"].unique())))}
        table = table.sort_values("value", key=lambda v: v.map(order), kind="stable", ignore_index=True)
    labels = tuple(dict.fromkeys(term.label for term in terms.values()))
    role = " and ".join(sorted({effect.role for effect in terms}))
    return EffectCurve(part.name, role, labels, tuple(variables), axis, is_random, levels, omitted, table)


def _settings(terms: Sequence[Term], frame: pd.DataFrame) -> tuple[pd.DataFrame, str, int]:
    """Rows to evaluate the terms on, the variable along the axis, and the number of lines left out.

    Factors take only the combinations that occur, and the axis only its range within each.
    """
    pieces = [piece for term in terms for piece in term.pieces if piece.as_factor]
    factors = [name for name in frame if not is_numeric(frame[name]) or name in {p.column for p in pieces}]
    stepped = {name for piece in pieces for name in piece.variables}  # as in factor(floor(depth / 100))
    distinct = frame.nunique().sort_values(ascending=False, kind="stable")
    axis, *numbers = [name for name in distinct.index if name not in factors] or [distinct.index[0]]
    others = [name for name in factors if name != axis]
    groups = list(frame.groupby(others, observed=True)) if others else [((), frame)]
    sizes = np.array([len(group) for _, group in groups])
    kept = np.sort(np.argsort(-sizes, kind="stable")[:MOST_LINES])
    free = [name for name in numbers if name not in stepped]

    lines = []
    for key, group in (groups[place] for place in kept):
        rows = group.drop_duplicates(axis)
        if axis not in factors:
            rows = rows.sort_values(axis)
            rows = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, POINTS).astype(int))]
            if len(rows) > 2 and stepped.isdisjoint([axis, *numbers]):
                low, high = rows[axis].iloc[[0, -1]]
                rows = rows.iloc[np.zeros(POINTS, int)].assign(**{axis: np.linspace(low, high, POINTS)})
        rows = rows.assign(**{name: frame[name].mean() for name in free})
        rows["_value"] = rows[axis].astype(object).map(level_label) if axis in factors else rows[axis]
        names = [f"{name} {level_label(level)}" for name, level in zip(others, key, strict=True)]
        if free and not others:
            for value in np.unique(frame[free[0]].quantile([0.1, 0.5, 0.9])):
                lines.append(rows.assign(**{free[0]: value}, _line=f"{free[0]} {value:.3g}"))
        else:
            lines.append(rows.assign(_line=", ".join(names)))
    return pd.concat(lines, ignore_index=True), axis, len(groups) - len(kept)


def _interval(value: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    width = Z_95 * np.sqrt(variance.clip(min=0))
    return {"effect": value, "lower": value - width, "upper": value + width}
