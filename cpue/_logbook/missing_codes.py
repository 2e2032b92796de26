"""Codes for a missing value, such as -9999, that the user has not declared."""

import numpy as np

from cpue._common.tables.value_checks import DOUBTFUL_CODES, SURE_CODES, looks_like_codes, missing_codes
from cpue._common.wording import counted, listed

_FEWEST_VALUES = 8
_APART = 3  # times the widest gap among the other values
_FAR = 10  # times the largest other value


def undeclared_codes(values: np.ndarray) -> list[float]:
    ends = {np.fmin.reduce(values), np.fmax.reduce(values)}
    if not ends.intersection((*SURE_CODES, *DOUBTFUL_CODES)):
        return []
    codes = missing_codes(values)
    distinct, counts = np.unique(values[~np.isnan(values) & ~np.isin(values, codes)], return_counts=True)
    if len(distinct) < _FEWEST_VALUES:
        return codes
    # A repeated -9 below temperatures of -1 to 8 is nearer than their range, but far by their spacing.
    gaps = np.diff(distinct)
    return codes + [
        float(distinct[end])
        for end in (0, -1)
        if distinct[end] in (*SURE_CODES, *DOUBTFUL_CODES)
        and counts[end] > 1
        and gaps[end] > _APART * gaps[1:-1].max()
    ]


def clear_codes(source: str, covariates: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[str]]:
    """The covariates with their certain codes set to missing, and warnings about all the codes that were found."""
    cleared: dict[str, np.ndarray] = {}
    found: dict[bool, list[tuple[str, float, int]]] = {True: [], False: []}
    for name, values in covariates.items():
        codes = undeclared_codes(values)
        for code in codes:
            rows = values == code
            certain = _is_certain(code, values[~np.isnan(values) & ~np.isin(values, codes)])
            found[certain].append((name, code, int(rows.sum())))
            if certain:
                cleared[name] = np.where(rows, np.nan, cleared.get(name, values))
    outcomes = {
        True: "were taken as missing: {places}. Confirm that with --missing={codes}, or keep them with --missing none.",
        False: "were kept as numbers: {places}. If they mean missing, give --missing={codes}.",
    }
    warnings = [
        f"{source}: values that look like codes for a missing value "
        + outcomes[certain].format(
            places=listed(
                f"{code:g} in '{name}' ({counted(count, 'record')})" for name, code, count in places
            ),
            codes=",".join(dict.fromkeys(f"{code:g}" for _, code, _ in places)),
        )
        for certain, places in found.items()
        if places
    ]
    return cleared, warnings


def _is_certain(code: float, rest: np.ndarray) -> bool:
    """Among the codes of zones or gears, 9999 or -99 may be a level of its own, such as "other"."""
    if code not in SURE_CODES or not len(rest):
        return code in SURE_CODES and code <= -999
    impossible = code < 0 <= rest.min() or abs(code) > _FAR * np.abs(rest).max()
    return bool(
        code <= -999 or (not looks_like_codes(rest) and (impossible or code < -2 * np.abs(rest).max()))
    )
