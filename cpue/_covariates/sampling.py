"""Take a field's mean over a span of time, and its values at positions."""

import numpy as np

from cpue._common.errors import InputError
from cpue._covariates.netcdf import OceanVariable

FILL_DISTANCE = 2  # at a coast or a gap, the nearest value within this many of the file's cells is used
_VALUES_PER_READ = 10_000_000


class Sampler:
    """A field at fixed positions. It reads only the part of the file around them."""

    def __init__(self, field: OceanVariable, lon: np.ndarray, lat: np.ndarray, cell: float | None) -> None:
        self.field = field
        lon_nodes, columns = _unwrapped(field.lon)
        lat_nodes, rows = np.unique(field.lat, return_index=True)
        west = _edges(lon_nodes)[0] if lon_nodes[-1] - lon_nodes[0] < 360 else lon_nodes[len(lon_nodes) // 3]
        self._lon, self._lat = west + (lon - west + 1e-9) % 360 - 1e-9, lat
        self.inside = _within(self._lon, lon_nodes) & _within(lat, lat_nodes)
        if not self.inside.any():
            raise InputError(
                f"No position lies within {field.label}, which covers {self.extent}. "
                "Give a file of the fished region."
            )
        spacing = min(np.median(np.diff(lon_nodes)), np.median(np.diff(lat_nodes)))
        self._half = cell / 2 if cell and cell >= 1.99 * spacing else 0.0
        across = _window(self._lon[self.inside], lon_nodes, self._half)
        along = _window(lat[self.inside], lat_nodes, self._half)
        self._lon_nodes, self._columns = lon_nodes[across], columns[across]
        self._lat_nodes, self._rows = lat_nodes[along], rows[along]

    @property
    def extent(self) -> str:
        lon, lat = self.field.lon, self.field.lat
        return f"longitudes {lon[0]:g} to {lon[-1]:g} and latitudes {lat.min():g} to {lat.max():g}"

    def mean_map(self, weights: np.ndarray | None) -> np.ndarray:
        """The weighted mean over the time steps that have a value, at each node."""
        if weights is None:
            return self._read(np.zeros(1, int))[0]
        steps = np.flatnonzero(weights)
        batch = max(1, _VALUES_PER_READ // (len(self._rows) * len(self.field.lon)))
        total, weight = np.zeros((2, len(self._rows), len(self._columns)))
        for start in range(0, len(steps), batch):
            chosen = steps[start : start + batch]
            maps = self._read(chosen)
            present = ~np.isnan(maps)
            total += np.tensordot(weights[chosen], np.where(present, maps, 0), 1)
            weight += np.tensordot(weights[chosen], present, 1)
        return _ratio(total, weight)

    def at(self, values: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A map's values at the positions with those numbers, and which were filled from nearby."""
        inside = self.inside[positions]
        lon, lat = self._lon[positions], self._lat[positions]
        row = np.interp(lat, self._lat_nodes, np.arange(len(self._lat_nodes)))
        column = np.interp(lon, self._lon_nodes, np.arange(len(self._lon_nodes)))
        found = self._cell_means(values, lon, lat) if self._half else _bilinear(values, row, column)
        gaps = np.isnan(found) & inside
        if gaps.any():
            found[gaps] = _nearest(values, row[gaps], column[gaps])
        return np.where(inside, found, np.nan), gaps & ~np.isnan(found)

    def _read(self, steps: np.ndarray) -> np.ndarray:
        rows, columns = self._rows, self._columns
        block = self.field.read(
            steps, slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        )
        return block[:, rows - rows.min()][..., columns - columns.min()]

    def _cell_means(self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The area-weighted mean over each position's cell, from tables of cumulative sums."""
        from scipy.ndimage import map_coordinates

        lon_edges, lat_edges = _edges(self._lon_nodes), _edges(self._lat_nodes)
        heights = np.diff(np.sin(np.radians(np.clip(lat_edges, -90, 90))))
        area = np.outer(heights, np.diff(lon_edges)) * ~np.isnan(values)
        sides = (-self._half, self._half)
        south, north = (np.interp(lat + side, lat_edges, np.arange(len(lat_edges))) for side in sides)
        west, east = (np.interp(lon + side, lon_edges, np.arange(len(lon_edges))) for side in sides)

        def integral(density: np.ndarray) -> np.ndarray:
            table = np.pad(density.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
            corners = [[north, south, north, south], [east, west, west, east]]
            return np.array([1, 1, -1, -1]) @ map_coordinates(table, corners, order=1, mode="nearest")

        sea = integral(area)
        sea[sea <= 1e-4 * area.max()] = 0  # what rounding leaves of a cell that is all land
        return _ratio(integral(area * np.nan_to_num(values)), sea)


def _unwrapped(lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending longitudes without a seam, and their columns. A global file is laid out three times."""
    nodes, columns = np.unique(np.round(lon % 360, 6) % 360, return_index=True)
    gaps = np.diff(nodes, append=nodes[0] + 360)
    widest, next_widest = np.sort(gaps)[[-1, -2]]
    if widest < 1.5 * next_widest:
        return np.concatenate([nodes - 360, nodes, nodes + 360]), np.tile(columns, 3)
    first = int(gaps.argmax()) + 1
    return np.concatenate([nodes[first:] - 360, nodes[:first]]), np.roll(columns, -first)


def _edges(nodes: np.ndarray) -> np.ndarray:
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.concatenate([[2 * nodes[0] - middles[0]], middles, [2 * nodes[-1] - middles[-1]]])


def _within(positions: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    edges = _edges(nodes)
    return (positions >= edges[0] - 1e-6) & (positions <= edges[-1] + 1e-6)


def _window(positions: np.ndarray, nodes: np.ndarray, margin: float) -> slice:
    first, last = np.searchsorted(nodes, [positions.min() - margin, positions.max() + margin])
    return slice(max(first - FILL_DISTANCE - 1, 0), last + FILL_DISTANCE + 1)


def _ratio(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.divide(total, weight, out=np.full(total.shape, np.nan), where=weight > 0)


def _bilinear(values: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Interpolate between those of the four nodes around each position that have a value."""
    from scipy.ndimage import map_coordinates

    total, weight = (
        map_coordinates(layer, [row, column], order=1, mode="nearest")
        for layer in (np.nan_to_num(values), 1.0 - np.isnan(values))
    )
    return _ratio(total, np.where(weight > 1e-6, weight, 0))


def _nearest(values: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The mean of the nearest nodes with a value, within FILL_DISTANCE. Equally near nodes are averaged."""
    padded = np.pad(values, FILL_DISTANCE, constant_values=np.nan)
    down, across = np.mgrid[-FILL_DISTANCE : FILL_DISTANCE + 1, -FILL_DISTANCE : FILL_DISTANCE + 1].reshape(
        2, -1, 1
    )
    rows, columns = np.rint(row).astype(int) + down, np.rint(column).astype(int) + across
    candidates = padded[rows + FILL_DISTANCE, columns + FILL_DISTANCE]
    distance = np.where(np.isnan(candidates), np.inf, np.hypot(rows - row, columns - column))
    nearest = distance <= np.minimum(distance.min(axis=0), FILL_DISTANCE) + 1e-6
    return _ratio(np.where(nearest, candidates, 0).sum(axis=0), nearest.sum(axis=0))
