"""Rank-normalized split R-hat and effective sample sizes (Vehtari et al. 2021).

Draws are (quantities, chains, draws). All quantities are taken together, and each is sorted only twice.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

FEWEST_DRAWS = 4  # in a chain
TAILS = (0.05, 0.95)


def rhat_and_sizes(draws: np.ndarray) -> np.ndarray:
    """Three rows: R-hat, and the effective sizes of the bulk and of the tails. NaN where there are too few draws."""
    if draws.shape[2] < FEWEST_DRAWS:
        return np.full((3, len(draws)), np.nan)
    half = draws.shape[2] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    limits = np.quantile(np.sort(draws.reshape(len(draws), -1)), TAILS, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        rhat = np.fmax(_rhat(bulk), _rhat(folded)) if draws.shape[1] > 1 else np.full(len(draws), np.nan)
        tails = [_effective_size((split <= own[:, None, None]).astype(float)) for own in limits]
        return np.array([rhat, _effective_size(bulk), np.minimum(*tails)])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Equal draws share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    count, out = flat.shape[1], np.empty(flat.shape)
    scores = ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))  # for each half of a rank
    for values, own in zip(flat, out, strict=True):
        order = np.argsort(values)
        starts = np.flatnonzero(np.diff(values[order], prepend=np.nan))
        ties = np.diff(starts, append=count)
        own[order] = np.repeat(scores[2 * starts + ties - 1], ties)
    return out.reshape(draws.shape)


def _rhat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[2]
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + (length - 1) / length)


def _effective_size(draws: np.ndarray) -> np.ndarray:
    """By the initial monotone sequence of Geyer (1992). A quantity that is constant counts every draw."""
    _, chains, length = draws.shape
    means, padded = draws.mean(axis=2), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means[..., None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    within = autocovariance[:, :1] * length / (length - 1)
    total = autocovariance[:, :1] + means.var(axis=1, ddof=1)[:, None]
    correlation = 1 - (within - autocovariance) / total
    correlation[:, 0] = 1

    # Pairs of lags are summed up to the first that is not positive, and of that pair only the even lag can count.
    last = max((length - 3) // 2, 0)
    even = correlation[:, : 2 * last + 1 : 2]
    pairs = even + correlation[:, 1 : 2 * last + 2 : 2]
    counted = np.logical_and.accumulate(pairs > 0, axis=1) & (np.arange(last + 1) < last)
    stop = np.arange(len(draws)), counted.sum(axis=1)
    rest = np.where(pairs[stop] >= 0, even[stop], even[stop].clip(min=0))
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * counted).sum(axis=1) + rest - 1
    count = chains * length
    return np.where(total[:, 0] > 0, count / np.maximum(time, 1 / np.log10(count)), count)
