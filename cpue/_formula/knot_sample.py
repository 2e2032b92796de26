"""The knots of a thin-plate spline on many points: the sample that mgcv takes.

Another sample gives a slightly different basis, which can move an index by a few percent.
"""

import numpy as np

MOST_KNOTS = 2_000
_FEW_KNOTS, _MANY_POINTS = 500, 200_000  # each point of a surface costs a distance to every knot


def choose_knots(distinct: np.ndarray, size: int, origin: np.ndarray) -> np.ndarray:
    """From distinct points in sorted order. mgcv sorts them as text, after subtracting `origin`."""
    count, is_surface = len(distinct), distinct.shape[1] > 1
    if is_surface and count > _MANY_POINTS:
        return distinct[np.sort(sample_of_r(count, max(_FEW_KNOTS, 2 * size)))]
    if count <= max(MOST_KNOTS, size):
        return distinct
    order = np.arange(count)
    if is_surface:
        order = np.argsort(["*".join(map(_as_r_prints, row)) for row in (distinct - origin).tolist()])
    return distinct[np.sort(order[sample_of_r(count, max(MOST_KNOTS, size))])]


def sample_of_r(population: int, size: int) -> np.ndarray:
    """R's `set.seed(1); sample(population, size)`, counted from 0."""
    seeds = [1]
    for _ in range(675):
        seeds.append((69069 * seeds[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    twister.state = {
        "bit_generator": "MT19937",
        "state": {"key": np.array(seeds[-624:], np.uint32), "pos": 624},
    }
    left, chosen = np.arange(population), []
    for count in range(population, population - size, -1):
        bits, place = (count - 1).bit_length(), count
        while place >= count:
            place = 0
            for _ in range(bits // 16 + 1):
                place = (place << 16 | twister.random_raw() >> 16) % 2**bits
        chosen.append(left[place])
        left[place] = left[count - 1]
    return np.array(chosen)


def _as_r_prints(value: float) -> str:
    """With 15 digits, and an exponent if that is shorter."""
    plain = f"{value + 0.0:.15g}"
    if "0000" not in plain.replace(".", ""):
        return plain
    return min(plain, np.format_float_scientific(value, 14, trim="-"), key=len)
