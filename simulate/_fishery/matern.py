"""Gaussian random fields with Matérn covariance, drawn without any mesh."""

import numpy as np
from scipy import fft
from scipy.special import gamma, kv

from cpue._common.errors import InputError

NODES_PER_RANGE = 40
MOST_NODES_ACROSS = 1024
# The correlation is under 0.001 at three ranges, so opposite edges of the torus are almost independent.
MARGIN_IN_RANGES = 3


def matern_correlation(distance: np.ndarray, range_km: float, smoothness: float = 1.0) -> np.ndarray:
    """2^(1−ν)/Γ(ν) · (κd)^ν K_ν(κd) with κ = √(8ν)/range, which is about 0.14 at the range."""
    scaled = np.maximum(np.sqrt(8 * smoothness) / range_km * np.asarray(distance), 1e-12)
    return 2 ** (1 - smoothness) / gamma(smoothness) * scaled**smoothness * kv(smoothness, scaled)


def draw_matern(
    xy: np.ndarray, count: int, rng: np.random.Generator, *, range_km: float, smoothness: float = 1.0
) -> np.ndarray:
    """`count` independent fields of variance 1 (rows) at the points `xy` in km (columns).

    Each is drawn on a fine lattice by circulant embedding (Dietrich and Newsam 1997) and interpolated.
    """
    if not (0 < range_km < np.inf and 0.25 <= smoothness <= 10):
        raise InputError(
            f"A Matérn field needs a positive range and a smoothness from 0.25 to 10, "
            f"not {range_km} km and {smoothness}."
        )
    offsets = xy - xy.min(axis=0)
    extent = offsets.max(axis=0)
    step = max(range_km / NODES_PER_RANGE, extent.max() / MOST_NODES_ACROSS)
    margin = MARGIN_IN_RANGES * range_km
    shape = [fft.next_fast_len(int((max(side, margin) + margin) / step) + 2) for side in extent]

    lags = [step * np.arange(nodes // 2 + 1) for nodes in shape]
    quadrant = matern_correlation(np.hypot(lags[0][:, None], lags[1]), range_km, smoothness)
    torus = quadrant[np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in shape))]
    amplitude = np.sqrt(np.maximum(fft.fft2(torus).real, 0.0) / torus.size)

    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    node, fraction = np.divmod(offsets / step, 1.0)
    rows, columns = np.moveaxis(node.astype(int)[:, None] + corners, -1, 0)
    weights = np.where(corners, fraction[:, None], 1 - fraction[:, None]).prod(axis=-1)
    # Averaging four nodes loses a little variance, which is put back.
    between = matern_correlation(
        step * np.linalg.norm(corners[:, None] - corners, axis=-1), range_km, smoothness
    )
    weights /= np.sqrt(((weights @ between) * weights).sum(axis=1, keepdims=True))

    fields = []
    for _ in range((count + 1) // 2):
        noise = rng.standard_normal((*shape, 2)).view(complex)[..., 0]
        pair = (fft.fft2(amplitude * noise)[rows, columns] * weights).sum(axis=1)
        fields += [pair.real, pair.imag]
    return np.array(fields[:count])
