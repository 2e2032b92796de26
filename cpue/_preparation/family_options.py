"""The family, and the options that depend on its parts, checked against the records."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.wording import listed
from cpue._families import FAMILIES
from cpue._formula.factors import level_label
from cpue._logbook.logbook import Logbook
from cpue._model.dispersion import FEWEST_CATCHES, DispersionLevels
from cpue._model.setup import Options
from cpue._model.user_terms import terms_of
from cpue._model.weights import BY_CELL, UNWEIGHTED

AUTOMATIC = "auto"
NOTABLE_WEIGHT = 2.0  # a mean weight this far from 1 changes the standard errors by 40%
NOTABLE_EFFORT_CHANGE = 1.2  # between the years' means
MOST_DISPERSIONS = 50
_ENCOUNTER_OPTIONS = tuple(name for name in Options.__dataclass_fields__ if name.startswith("encounter_"))


def with_usable_records(logbook: Logbook, options: Options) -> tuple[Logbook, list[str]]:
    """Drop the records that lack a weight or a level of the dispersion's factor."""
    columns = {"--weights": options.weights, "--encounter-weights": options.encounter_weights}
    if options.weight_cell is not None and BY_CELL not in columns.values():
        raise InputError("--weight-cell is the size of the cells for --weights 1/n. Add that, or remove it.")
    if options.encounter_weights in (UNWEIGHTED, options.weights):
        del columns["--encounter-weights"]
    notes: list[str] = []
    for flag, name in columns.items():
        if name is not None and name != BY_CELL:
            logbook, own = _with_usable_weights(logbook, name, flag)
            notes += own
    if (name := options.dispersion) is not None:
        logbook = logbook.drop(_column(logbook, name, "--dispersion").isna(), f"missing {name}")
    return logbook, notes


def _column(logbook: Logbook, name: str, flag: str, *keywords: str) -> pd.Series:
    if name not in logbook.records:
        choices = suggest(name, [*keywords, *logbook.records])
        raise InputError(f"{flag} names no column of the logbook: '{name}'. {choices}")
    return logbook.records[name]


def _with_usable_weights(logbook: Logbook, name: str, flag: str) -> tuple[Logbook, list[str]]:
    weights = _column(logbook, name, flag, BY_CELL)
    if not pd.api.types.is_numeric_dtype(weights):
        raise InputError(
            f"The weights in '{name}' are not all numbers. Correct them, or name another column."
        )
    logbook = logbook.drop(~(np.isfinite(weights) & (weights > 0)), "missing, zero or negative weight")
    count, total = len(logbook.records), logbook.records[name].sum()
    if 1 / NOTABLE_WEIGHT < total / count < NOTABLE_WEIGHT:
        return logbook, []
    return logbook, [
        f"The weights in '{name}' make the {count:,} records count as {total:,.0f}, and the standard errors "
        "and the fields depend on that number. Unless they are counts of records, scale them to a mean of 1."
    ]


def with_family(options: Options, records: pd.DataFrame) -> tuple[Options, list[str]]:
    catch, name, notes = records["catch"].to_numpy(float), options.family, []
    zeros = int((catch == 0).sum())
    if zeros == len(catch):
        raise InputError("Every catch is zero, so there is no index. Check --catch and --where.")
    if name == AUTOMATIC:
        name = "delta-lognormal" if zeros else "lognormal"
    family = FAMILIES[name]
    _check_catches(name, catch)
    given = [f"--{own.replace('_', '-')}" for own in _ENCOUNTER_OPTIONS if getattr(options, own) is not None]
    if len(family.parts) == 1 and given:
        lack = "has only one part" if "encounter" in family.parts else "has no encounter part"
        raise InputError(
            f"The {name} {lack}, so it cannot take {listed(given)}. Remove that, or use a delta or "
            "poisson-link family."
        )
    if len(family.parts) > 1 and not zeros:
        name = next(other for other, own in FAMILIES.items() if own.distribution is family.distribution)
        model = name if len(FAMILIES[name].parts) == 1 else "positive part alone"
        notes.append(f"No catch is zero, so the encounter rate is 1 and the model is the {model}.")
        options = replace(options, **dict.fromkeys(_ENCOUNTER_OPTIONS))  # type: ignore[arg-type]
    fractions = int((family.observed(catch, catch)[0] % 1 != 0).sum())
    if family.distribution.is_count and fractions:
        notes.append(
            f"The {name} is for counts, but {fractions:,} catches are not whole numbers. The index then depends on "
            "the unit of catch. For weights, use tweedie or a delta family."
        )
    options = replace(options, family=name)
    return options, notes + _effort_notes(options, records) + _dispersion_notes(options, records)


def _effort_notes(options: Options, records: pd.DataFrame) -> list[str]:
    """Without an offset or a term, a trend in the effort of a record would appear as a trend in the stock."""
    if FAMILIES[options.family].effort_part or any("effort" in term.variables for term in terms_of(options)):
        return []
    typical = records.groupby("year")["effort"].mean()
    if typical.max() < NOTABLE_EFFORT_CHANGE * typical.min():
        return []
    return [
        f"The {options.family} does not use effort, but a record's mean effort is {typical.max() / typical.min():.1f} "
        f"times as large in {typical.idxmax()} as in {typical.idxmin()}. More effort raises the chance of a "
        "catch, so add log(effort) to --covariates."
    ]


def _check_catches(name: str, catch: np.ndarray) -> None:
    family, zeros = FAMILIES[name], int((catch == 0).sum())
    if zeros and not family.allows_zero:
        fitting = ", ".join(other for other in FAMILIES if FAMILIES[other].allows_zero)
        raise InputError(
            f"{zeros:,} of the {len(catch):,} catches are zero, which the {name} cannot fit. "
            f"Use a --family that can: {fitting}."
        )
    if not zeros and family.parts == ("encounter",):
        raise InputError(
            f"No catch is zero, so the {name} has no encounter rate to estimate. Add the records without a "
            "catch, or use a --family of the amount caught."
        )
    if small := int(((catch > 0) & (catch < family.distribution.smallest_catch)).sum()):
        raise InputError(
            f"The {name} is for counts, but {small:,} catches lie between 0 and 1. Give the catch in numbers "
            "of fish, or use --family delta-gamma or tweedie."
        )
    if catch.max() == family.distribution.smallest_catch:
        raise InputError(f"No catch is above 1, so the {name} has no amounts to fit. Use --family binomial.")


def _dispersion_notes(options: Options, records: pd.DataFrame) -> list[str]:
    name = options.dispersion
    if name is None:
        return []
    if not FAMILIES[options.family].distribution.parameters(np.ones(1)):
        raise InputError(
            f"The {options.family} has no dispersion, so --dispersion does not apply. Remove it, or for counts "
            "use --family negbin."
        )
    present = records[name].drop_duplicates()
    if len(present) > MOST_DISPERSIONS:
        raise InputError(
            f"--dispersion takes a factor of at most {MOST_DISPERSIONS} levels, and '{name}' has "
            f"{len(present):,}. Group them in a new column."
        )
    own = DispersionLevels.learn(records, options).values
    thin = sorted(level_label(value) for value in present if value not in own)
    if not thin:
        return []
    kind = "catches above 1" if FAMILIES[options.family].distribution.smallest_catch else "positive catches"
    return [
        f"There are fewer than {FEWEST_CATCHES} {kind} for {name} {listed(thin)}, so the dispersion "
        f"there is that of {name} {level_label(own[0])}."
    ]
