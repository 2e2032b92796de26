"""The fished region as regular cells: their size, and which of them belong.

A set of cells is a sorted array of integer keys, so that a distant outlier does not need a large raster.
"""

import numpy as np

from cpue._common.errors import InputError
from cpue._geo.cells import lattice_step

_MOST_CELLS = 20_000  # finer than this adds time and no detail that a mesh could resolve
_COARSEST_DEGREES = 10.5  # positions farther apart than this are few, not rounded
_COLUMN = 2**31
_ROUND_DEGREES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 5)
_ROUND_KM = (0.1, 0.2, 0.5, 1, 2, 5, 10, 25, 50, 100, 250, 500)


def fished_region(
    east: np.ndarray, north: np.ndarray, cell: float | None, *, degrees: bool
) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
    """The cells that were fished, without lone outliers and closed over gaps: centres, width and height."""
    # Cells are counted away from the equator, so that a mirrored fishery gets the mirrored cells.
    pole = -1.0 if (north.min() + north.max() or np.sign(north).sum()) < 0 else 1.0
    usual = [_usual_values(east), _usual_values(pole * north)]
    resolution, aspect = _resolution(usual, cell, coarsest=_COARSEST_DEGREES if degrees else np.inf)
    origin = np.array([[usual[0][0]], [usual[1][0] / aspect]]) - min(resolution, cell or resolution) / 2
    positions = np.array([east, pole * north / aspect]) - origin
    size = cell or _choose_size(positions, resolution, _ROUND_DEGREES if degrees else _ROUND_KM)
    if np.abs(positions).max() / size > _COLUMN / 4:
        raise InputError(f"Cells of size {size:g} are far too small for this region. Use larger cells.")
    if not resolution:  # let the cells overhang the positions equally on both sides
        overhang = (size - np.round(np.ptp(positions, axis=1, keepdims=True), 7) % size) / 2
        origin, positions = origin - overhang, positions + overhang

    keys = _closed(_without_outliers(*_occupied(positions, size)))
    column = (keys + _COLUMN // 2) // _COLUMN
    centres = origin + (np.array([column, keys - column * _COLUMN]) + 0.5) * size
    return np.round(centres[0], 9), pole * np.round(centres[1] * aspect, 9), (size, size * aspect)


def _resolution(usual: list[np.ndarray], cell: float | None, coarsest: float) -> tuple[float, float]:
    """The width of the cells to which positions were rounded (0 if exact), and their height over width."""
    if cell and all(_on_lattice(values, cell) for values in usual):
        return cell, 1.0
    width, height = (lattice_step(values) or 0.0 for values in usual)
    step = min(width, height)
    if not 0 < step < coarsest:
        return 0.0, 1.0
    if not cell and 1.01 < max(width, height) / step < 2.01:
        return width, height / width
    return (step if all(_on_lattice(values, step) for values in usual) else 0.0), 1.0


def _usual_values(values: np.ndarray) -> np.ndarray:
    """The distinct values, without the rarest 1% of records, so that a few typing errors do not hide the resolution."""
    distinct, counts = np.unique(np.round(values, 7), return_counts=True)
    ordered = np.sort(counts)
    usual = distinct[counts >= ordered[np.searchsorted(np.cumsum(ordered), 0.01 * len(values))]]
    return usual if len(usual) > 2 else distinct


def _on_lattice(values: np.ndarray, step: float) -> bool:
    steps = (values - values[0]) / step
    return bool(np.abs(steps - np.round(steps)).max() < 0.05)


def _is_multiple(size: float, step: float) -> bool:
    return size > 1.5 * step and _on_lattice(np.array([0, size]), step)


def _choose_size(positions: np.ndarray, resolution: float, round_sizes: tuple[float, ...]) -> float:
    """The data's own resolution if that is well sampled, else the finest at which the cells join up."""
    if resolution:
        keys, counts = _occupied(positions, resolution)
        resampled = np.sum(counts == 1) <= 0.1 * counts.sum()
        if len(keys) <= _MOST_CELLS and _joined(keys, neighbours=1 if resampled else 3):
            return resolution
    sizes = [size for size in round_sizes if size >= 10 * resolution or _is_multiple(size, resolution)]
    if resolution and min(sizes, default=np.inf) > 2.5 * resolution:
        sizes = sorted({*sizes, 2 * resolution, 4 * resolution})
    largest = np.ptp(positions, axis=1).max() / 3
    sizes = [size for size in sizes if size <= largest]

    # From coarse to fine, since the fine sizes cost the most and are seldom reached.
    cells = {}
    for size in reversed(sizes):
        keys = _occupied(positions, size)[0]
        if len(keys) > _MOST_CELLS:
            break
        cells[size] = keys
    for neighbours in (3, 1):  # a transect or a handful of positions never has three
        for size in sorted(cells):
            if _joined(cells[size], neighbours):
                return size
    return max(cells, default=resolution or round_sizes[len(round_sizes) // 2])


def _occupied(positions: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    column, row = np.floor(positions / size + 1e-6).astype(np.int64)
    return np.unique(column * _COLUMN + row, return_counts=True)


def _window(reach: int) -> np.ndarray:
    steps = np.arange(-reach, reach + 1, dtype=np.int64)
    return (steps[:, None] * _COLUMN + steps).ravel()


def _count_around(keys: np.ndarray, among: np.ndarray, reach: int) -> np.ndarray:
    """How many of the cells within `reach` of each key, itself included, are in `among`."""
    total = np.zeros(len(keys), int)
    for offset in _window(reach):
        total += among.take(np.searchsorted(among, keys + offset), mode="clip") == keys + offset
    return total


def _joined(keys: np.ndarray, neighbours: int) -> bool:
    return bool(np.mean(_count_around(keys, keys, 1) > neighbours) >= 0.85)


def _without_outliers(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Drop a cell that is alone, or one of a pair, within two cells, unless much was fished there."""
    lone = (_count_around(keys, keys, 2) <= 2) & (counts <= max(1, 0.01 * counts.sum()))
    scattered = counts[lone].sum() > 0.2 * counts.sum()  # then lone cells are the fishery, not its outliers
    return keys if scattered else keys[~lone]


def _closed(keys: np.ndarray) -> np.ndarray:
    """Morphological closing by a 3 × 3 square: fills gaps up to two cells wide, and adds no rim."""
    grown = np.unique(keys[:, None] + _window(1))
    return grown[_count_around(grown, grown, 1) == 9]
