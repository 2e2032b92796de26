"""Checks of what the index is of: held factors that interact with year, and random time effects."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank
from cpue._common.wording import year_runs
from cpue._derived.abundance import Abundance, plain_index
from cpue._formula.factors import level_label
from cpue._formula.values import is_numeric
from cpue._model.effects import term_of
from cpue._model.fit import Fit
from cpue._model.standard import levels_of
from cpue._model.time_effects import RandomTimeEffect

SERIOUS_CHANGE = 0.2
FEW_NUMBERS = 12  # a number with no more values, such as the month, counts as a factor
MOST_COMPARED = 500  # combinations of levels


def held_factors(fit: Fit, abundance: Abundance) -> Iterator[Finding]:
    """Such an index has the trend of one level. The finding says how far that is from the mean of all."""
    names = _interacting_with_year(fit)
    if not names:
        return
    reference = fit.parts[0].predictor.spec.reference
    levels = ", ".join(f"{name} {_shown(reference[name])}" for name in names)
    statement = f"The index is that of {levels} alone, and the model gives other levels their own trends."
    option, size, rank = ",".join(names), None, Rank.CAUTION
    if (found := _averaged(fit, names)) is not None:
        option, averaged = found
        held, scaled = plain_index(fit), abundance.area_weighted.scaled
        ratios = np.where(scaled, held / averaged, 1.0)
        worst = int(np.abs(np.log(ratios)).argmax())
        size = float(ratios[worst] - 1)
        rank = Rank.SERIOUS if abs(np.log(ratios[worst])) > np.log1p(SERIOUS_CHANGE) else rank
        statement += (
            f" It differs most from their average in {fit.setup.years[worst]}, by {abs(size):.0%}: "
            f"{held[worst]:.2f} against {averaged[worst]:.2f}."
        )
    remedy = f'Give --average "{option}" for the mean over the levels, or choose a level with --at.'
    yield Finding("held-factor", rank, statement, remedy, size, f"it has the trend of {levels} alone")


def _shown(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) and value % 1 else level_label(value)


def _interacting_with_year(fit: Fit) -> list[str]:
    records, names = fit.setup.records, []
    for spec in (part.predictor.spec for part in fit.parts):
        for effect in spec.effects:
            term = term_of(effect)
            if term is not None and "year" in term.variables and not spec.leaves_out(effect):
                factors = {piece.column for piece in term.pieces if piece.as_factor}
                names += [
                    name
                    for name in spec.held(effect)
                    if name in factors
                    or not is_numeric(records[name])
                    or records[name].nunique() <= FEW_NUMBERS
                ]
    return [name for name in dict.fromkeys(names) if name not in fit.setup.standard.variables]


def _averaged(fit: Fit, names: list[str]) -> tuple[str, np.ndarray] | None:
    """The value for --average and its index: of all levels, or else of those that every year has."""
    records, own = fit.setup.records, fit.setup.standard
    every = {name: levels_of(records[name]) for name in names}
    years = {name: records.groupby(name, observed=True)["year"].nunique() for name in names}
    always = {
        name: {label: level for label, level in levels.items() if years[name][level] == len(fit.setup.years)}
        for name, levels in every.items()
    }
    for chosen in (every, always):
        weights = {name: {level: 1 / len(some) for level in some.values()} for name, some in chosen.items()}
        standard = replace(own, average={**own.average, **weights})
        if not own.count < standard.count <= MOST_COMPARED:
            continue
        try:
            index = plain_index(fit, standard)
        except InputError:  # a level has no estimate in some year
            continue
        written = (
            name if some == every[name] else f"{name}({','.join(some)})" for name, some in chosen.items()
        )
        return ",".join(written), index
    return None


def time_effects(fit: Fit, abundance: Abundance) -> Iterator[Finding | str]:
    for part in fit.parts:
        held = set(compress(part.solution.point.problem.names, part.solution.held))
        if any(isinstance(own, RandomTimeEffect) and own.sd.name in held for own in part.predictor.effects):
            of = "" if len(fit.parts) == 1 else f" of the {part.name} part"
            yield (
                f"The variance of the time effects{of} collapsed to zero, so only the seasons and any yearly "
                "fields change with time, and the intervals may be too narrow. Compare with --time-effects step."
            )
    years = abundance.yearly.times
    if years["predicted"].any():
        yield (
            f"The index in {year_runs(years['year'][years['predicted']])} is wholly or partly predicted from the "
            "other time steps, since records are missing there. The tables mark it in the column `predicted`."
            + " Such intervals tend to be too narrow, and less so with --reml."
            * (not fit.setup.options.reml)
        )
