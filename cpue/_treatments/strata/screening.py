"""A quick score for every cut of every stratum, from sums by year and line.

With a fit taken as weighted least squares, a cut gives a linear mixed model whose ML deviance needs only each
year × stratum's sums. Years, strata, the free columns and the variance of year × stratum are all refitted.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpue._treatments.strata.working import WorkingModel

_SDS = np.geomspace(0.01, 3.0, 12)
_USUAL = 6  # the place of an SD of 0.22
_TINY = 1e-9
_BATCH = 2_000_000  # numbers in the arrays of one batch of cuts


def screen(
    models: list[WorkingModel], years: np.ndarray, strata: np.ndarray, cells: np.ndarray
) -> dict[tuple[int, int, int], float]:
    """The fall in deviance for each cut, keyed by stratum, axis and the first column or row beyond it.

    `years` and `strata` number each record's from zero, and `cells` has its column and row.
    """
    shape = (strata.max() + 1, years.max() + 1)
    totals = [_sums(model.sums, strata, years, shape) for model in models]
    before = sum(_deviance(own[None], m.products)[0] for m, own in zip(models, totals, strict=True))
    gains = {}
    for axis, numbers in enumerate(cells.T):
        lowest, span = numbers.min(), np.ptp(numbers) + 1
        line, keys = pd.factorize(strata * span + (numbers - lowest), sort=True)
        by_line = [_sums(model.sums, line, years, (len(keys), shape[1])) for model in models]
        for stratum in range(shape[0]):
            inside = keys // span == stratum
            fished = keys[inside] % span + lowest
            after = np.zeros(len(fished) - 1)
            for model, own, total in zip(models, by_line, totals, strict=True):
                for batch, cut in _cut_sums(total, stratum, own[inside].cumsum(axis=0)[:-1]):
                    after[batch] += _deviance(cut, model.products)
            # Across a gap all lines divide the records in the same way, so only the middle one is scored.
            for number, value in zip((fished[:-1] + fished[1:] + 1) // 2, after, strict=True):
                gains[stratum, axis, int(number)] = float(before - value)
    return dict(sorted(gains.items()))


def _sums(values: np.ndarray, group: np.ndarray, years: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """(groups, years, values)."""
    keys, size = group * shape[1] + years, shape[0] * shape[1]
    return np.stack([np.bincount(keys, row, size).reshape(shape) for row in values], axis=-1)


def _cut_sums(total: np.ndarray, stratum: int, below: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """(cuts, strata + 1, years, values), a batch at a time."""
    count = max(1, _BATCH // (total.size * (len(total) + 1)))
    for start in range(0, len(below), count):
        own = below[start : start + count]
        cut = np.concatenate([np.broadcast_to(total, (len(own), *total.shape)), own[:, None]], axis=1)
        cut[:, stratum] -= own
        yield slice(start, start + count), cut


def _deviance(sums: np.ndarray, products: np.ndarray) -> np.ndarray:
    """−2 log L of each stratification, less a constant, at its best variance of year × stratum."""
    count, strata, years, _ = sums.shape
    weight = np.where(sums[..., 0] > _TINY, sums[..., 0], 0.0)
    means = np.divide(
        sums[..., 1:], weight[..., None], out=np.zeros_like(sums[..., 1:]), where=weight[..., None] > 0
    )
    contrasts = np.broadcast_to(np.eye(strata)[:, None, 1:], (count, strata, years, strata - 1))
    rows = np.concatenate([contrasts, means], axis=-1)
    within = np.zeros((count, rows.shape[-1], rows.shape[-1]))
    within[:, strata - 1 :, strata - 1 :] = products - _weighted_squares(means, weight)

    def at(sd: np.ndarray) -> np.ndarray:
        inflation = 1 + sd[:, None, None] ** 2 * weight
        precision = weight / inflation
        by_year = np.einsum("csy,csyj->cyj", precision, rows)
        matrix = within + _weighted_squares(rows, precision)
        matrix -= _weighted_squares(by_year, 1 / (precision.sum(axis=1) + _TINY**2))
        left, right = matrix[:, :-1, :-1], matrix[:, :-1, -1:]
        solved = np.linalg.solve(left + 1e-7 * np.eye(left.shape[-1]), right)
        return matrix[:, -1, -1] - (right * solved).sum(axis=(1, 2)) + np.log(inflation).sum(axis=(1, 2))

    # The SDs are tried outward from a usual one, until each cut's best has a worse one on both sides.
    values = np.full((len(_SDS), count), np.inf)
    wanted, tried = {_USUAL - 1, _USUAL, _USUAL + 1}, set[int]()
    while wanted:
        for place in wanted:
            values[place] = at(np.full(count, _SDS[place]))
        middle = values.argmin(axis=0).clip(1, len(_SDS) - 2)
        tried |= wanted
        wanted = set(range(middle.min() - 1, middle.max() + 2)) - tried
    # A parabola through the best three refines the standard deviation.
    low, best, high = (values[middle + offset, np.arange(count)] for offset in (-1, 0, 1))
    shift = ((low - high) / (2 * np.maximum(low - 2 * best + high, _TINY))).clip(-1, 1)
    return np.minimum(values.min(axis=0), at(_SDS[middle] * (_SDS[1] / _SDS[0]) ** shift))


def _weighted_squares(rows: np.ndarray, weight: np.ndarray) -> np.ndarray:
    flat = rows.reshape(len(rows), -1, rows.shape[-1])
    return (flat * weight.reshape(len(rows), -1, 1)).swapaxes(1, 2) @ flat
