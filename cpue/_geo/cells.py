"""The size, outline and true area of grid cells."""

import numpy as np
import pandas as pd

from cpue._geo.projection import EARTH_RADIUS, unwrap_longitude

KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180
_POLAR_RADIUS, _ECCENTRICITY = 6356.752314245, 0.0818191908426  # WGS 84
_OFF_LATTICE = 0.02  # of a step; allows for 10′ written as 0.167


def has_degrees(frame: pd.DataFrame) -> bool:
    return "lon" in frame and "lat" in frame


def plane_coordinates(frame: pd.DataFrame, centre: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Longitude without a jump at 180° and latitude, or x and y if the frame has no degrees."""
    if has_degrees(frame):
        return unwrap_longitude(frame["lon"], centre), frame["lat"].to_numpy(float)
    return frame["x"].to_numpy(float), frame["y"].to_numpy(float)


def distinct_positions(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which of the different positions each row has, and their (positions, 2) x and y."""
    x, y = frame["x"].to_numpy(float), frame["y"].to_numpy(float)
    place = pd.factorize(x, use_na_sentinel=False)[0]
    if not np.array_equal(y[_firsts(place)][place], y):  # after a projection, x alone often tells them apart
        place = pd.factorize(place * len(y) + pd.factorize(y, use_na_sentinel=False)[0])[0]
    first = _firsts(place)
    return place, np.column_stack([x[first], y[first]])


def _firsts(codes: np.ndarray) -> np.ndarray:
    """Where each code first appears, if they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def lattice_step(values: np.ndarray) -> float | None:
    """The spacing of values that lie on a regular lattice, gaps allowed; inf if all are equal, else None."""
    distinct = np.unique(np.round(values, 7))
    if len(distinct) == 1:
        return np.inf
    gaps = np.diff(distinct)
    counts = np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = gaps.sum() / counts.sum()
    if np.abs(np.cumsum(gaps - step * counts)).max() > _OFF_LATTICE * step:
        return None
    return float(f"{step:.9g}")


def regular_size(grid: pd.DataFrame) -> tuple[float, float] | None:
    """The width and height of the cells if their centres lie on a lattice that shows it, else None."""
    if "cell" in grid.attrs and grid.attrs.get("degrees") == has_degrees(grid):
        return grid.attrs["cell"]
    east, north = plane_coordinates(grid)
    width, height = lattice_step(east), lattice_step(north)
    if width is None or height is None or np.isinf(min(width, height)):
        return None
    width, height = (min(width, height) if np.isinf(step) else step for step in (width, height))
    # Any rounded coordinates lie on a fine lattice; on a grid's own, cells have neighbours.
    keys = np.unique(np.rint((east - east.min()) / width) * 2**26 + np.rint((north - north.min()) / height))
    touching = np.any([np.isin(keys + offset, keys) for offset in (1, -1, 2**26, -(2**26))], axis=0)
    return (width, height) if touching.mean() >= 0.5 else None


def coarser_cells(
    grid: pd.DataFrame, size: tuple[float, float]
) -> tuple[tuple[int, float, float] | None, int]:
    """Large cells whose centres lie on the lattice of small ones, where they have no neighbours.

    Gives their number with the usual and the wider spacing, if there are any; and the number of lone cells.
    """
    axes = zip(plane_coordinates(grid), size, strict=True)
    places = np.unique(np.column_stack([np.rint((axis - axis.min()) / side) for axis, side in axes]), axis=0)
    alone, coarser = np.ones(len(places), bool), None
    for axis in (1, 0):
        order = np.lexsort((places[:, axis], places[:, 1 - axis]))
        gaps = np.where(np.diff(places[order, 1 - axis]) == 0, np.diff(places[order, axis]), np.inf)
        apart = (np.append(gaps, np.inf) > 1) & (np.append(np.inf, gaps) > 1)
        alone[order] &= apart
        paired = np.where(apart[1:] & apart[:-1] & np.isfinite(gaps), gaps, 0)
        widths, counts = np.unique(paired[paired > 0], return_counts=True)
        if counts.max(initial=0) >= 2:
            width = widths[counts.argmax()]
            large = int(np.sum(np.append(paired == width, False) | np.append(False, paired == width)))
            # A ragged edge also leaves cells apart, but at no one spacing.
            if large >= 0.75 * apart.sum() and large * width > 0.05 * len(places):
                coarser = large, size[axis], width * size[axis]
    return coarser, int(alone.sum())


def cell_size(grid: pd.DataFrame) -> tuple[float, float]:
    """The width and height of a grid's cells: degrees if it has `lon` and `lat`, else km.

    An irregular grid gets the size of a square as wide as the usual gap to a cell's four neighbours.
    """
    from scipy.spatial import KDTree

    size = regular_size(grid)
    if size is not None:
        return size
    east, north = plane_coordinates(grid)
    squeeze = float(np.cos(np.radians(np.median(north)))) if has_degrees(grid) else 1.0
    centres = np.unique(np.column_stack([east * squeeze, north]), axis=0)
    if len(centres) > 1:
        gaps = KDTree(centres).query(centres, k=min(5, len(centres)))[0][:, 1:]
        side = float(np.median(gaps))
    elif "area" in grid:
        side = float(np.sqrt(grid["area"].max())) / (KM_PER_DEGREE if has_degrees(grid) else 1)
    else:
        side = 1.0
    return side / squeeze, side


def cell_area(lat: np.ndarray, width: float, height: float) -> np.ndarray:
    """The area in km², on the WGS 84 ellipsoid, of cells of `width` by `height` degrees centred on `lat`."""

    def from_equator(edge: np.ndarray) -> np.ndarray:
        sine = np.sin(np.radians(np.clip(edge, -90, 90)))
        return sine / (1 - (_ECCENTRICITY * sine) ** 2) + np.arctanh(_ECCENTRICITY * sine) / _ECCENTRICITY

    band = from_equator(lat + height / 2) - from_equator(lat - height / 2)
    return _POLAR_RADIUS**2 * np.radians(width) / 2 * band
