"""A fit's parameters and coefficients, on the scales that users read."""

import numpy as np
import pandas as pd

from cpue._engine.spde import anisotropy_entries
from cpue._model.building_predictors import prefix_of
from cpue._model.effects import FixedEffect
from cpue._model.fit import Fit, Part
from cpue._model.time_effects import YearEffect

Z_95 = 1.959963984540054


def parameter_table(fit: Fit) -> pd.DataFrame:
    """`part, parameter, estimate, lower, upper` (95%). A collapsed term has an SD of zero, and no other row."""
    rows = []
    for solution in fit.solutions:
        parameters, errors = solution.point.problem.parameters, solution.uncertainty.parameter_se
        for parameter, value, error, held in zip(
            parameters, solution.point.outer, errors, solution.held, strict=False
        ):
            part, _, name = parameter.name.partition(".")
            part, name = (part, name) if name else ("", part)
            if not held:
                with np.errstate(over="ignore"):
                    interval = [float(parameter.natural(value + d)) for d in (0, -Z_95 * error, Z_95 * error)]
                rows.append([part, name, *interval])
            elif parameter.is_sd:
                rows.append([part, name, 0.0, np.nan, np.nan])
    return pd.DataFrame(rows, columns=["part", "parameter", "estimate", "lower", "upper"])


def parameters_by_part(fit: Fit) -> list[dict[str, float]]:
    """One entry for each part of the model. Under anisotropy each also has the axes of its ellipse."""
    table = parameter_table(fit)
    entries = []
    for part in [*fit.parts, *fit.other_parts]:
        own = table[table["part"].isin([part.name, ""])]
        entry = dict(zip(own["parameter"], map(float, own["estimate"]), strict=True))
        if "h1" in entry and "range" in entry:
            entry |= ellipse(entry["range"], entry["h1"], entry["h2"])
        entries.append(entry)
    return entries


def ellipse(mean_range: float, h1: float, h2: float) -> dict[str, float]:
    """The ranges along the two axes, and the long axis's direction in degrees anticlockwise from east."""
    xx, xy, yy = anisotropy_entries(h1, h2)
    values, vectors = np.linalg.eigh([[xx, xy], [xy, yy]])
    shortest, longest = mean_range * np.sqrt(values)
    angle = np.degrees(np.arctan2(vectors[1, 1], vectors[0, 1])) % 180
    return {"range_min": float(shortest), "range_max": float(longest), "range_angle": float(angle)}


def natural_value(part: Part, name: str) -> float | None:
    """One of a part's parameters, or None if it has no such one or its term collapsed."""
    solution, problem = part.solution, part.solution.point.problem
    if prefix_of(part.name) + name not in problem.names:
        return None
    place = problem.names.index(prefix_of(part.name) + name)
    return (
        None
        if solution.held[place]
        else float(problem.parameters[place].natural(solution.point.outer[place]))
    )


def coefficient_table(fit: Fit) -> pd.DataFrame:
    """`part, term, coefficient, estimate, se`: the fixed effects, named and scaled as R would give them."""
    return pd.concat([_coefficients(part) for part in [*fit.parts, *fit.other_parts]], ignore_index=True)


def _coefficients(part: Part) -> pd.DataFrame:
    places = part.predictor.places
    effects = [effect for effect in part.predictor.effects if effect.kind == "fixed"]
    columns = np.concatenate([np.empty(0, int), *(places[effect] for effect in effects)])
    # Undo the standardization: slopes are divided by their scale, and the centring is moved into the year effects.
    mapping = np.eye(len(columns))
    is_year = np.array(
        [isinstance(effect, YearEffect) for effect in effects for _ in range(effect.size)], bool
    )
    for effect in effects:
        if isinstance(effect, FixedEffect):
            own = np.searchsorted(columns, places[effect])
            mapping[own] /= effect.scale[:, None]
            mapping[np.ix_(own, is_year)] -= (effect.centre / effect.scale)[:, None]
    return pd.DataFrame(
        {
            "part": part.name,
            "term": [effect.label for effect in effects for _ in range(effect.size)],
            "coefficient": [name for effect in effects for name in effect.names],
            "estimate": part.solution.x[columns] @ mapping,
            "se": np.sqrt(np.einsum("ij,ij->j", mapping, part.solution.covariance_of(columns) @ mapping)),
        }
    )
