"""Longitude and latitude to kilometres, by a Lambert conformal conic projection fitted to the data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS = 6371.0072  # km; the sphere with the area of the WGS 84 ellipsoid
_POLE = 89.9
_STRAY_SHARE = 0.005  # this share of records at each edge is not used to find the centre


@dataclass(frozen=True)
class Projection:
    """A cone that touches the sphere at `lat0`, shrunk by `scale`; Mercator's cylinder when `lat0` is 0.

    It keeps angles, so a round patch of fish stays round, and its error of scale depends on latitude
    alone, so a fishery may span any number of meridians. At (`lon0`, `lat0`), x = y = 0 and y points north.
    """

    lon0: float
    lat0: float
    scale: float = 1.0

    @classmethod
    def centred_on(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """The projection whose error of scale is as large at the data's north and south edges as in the middle."""
        middle = central_longitude(lon)
        east_of_middle = wrap_longitude(np.asarray(lon, float) - middle)
        slack = (180 - np.abs(east_of_middle).max()) / 2  # keeps the map's seam clear of the data
        lon0 = middle + np.clip(_bulk_range(east_of_middle).mean(), -slack, slack)

        edges = np.radians(_bulk_range(np.clip(np.asarray(lat, float), -_POLE, _POLE)))
        log_cos, isometric = np.log(np.cos(edges)), _isometric(edges)
        if np.ptp(edges) < 1e-5:
            return cls(float(wrap_longitude(lon0)), round(float(np.degrees(edges.mean())), 6))
        cone = (log_cos[0] - log_cos[1]) / (isometric[1] - isometric[0])
        lat0 = np.arcsin(cone)
        log_edge_scale = np.mean(np.log(np.cos(lat0)) - log_cos - cone * (isometric - _isometric(lat0)))
        scale = np.exp(-log_edge_scale / 2)
        return cls(float(wrap_longitude(lon0)), round(float(np.degrees(lat0)), 6), round(float(scale), 9))

    def forward(self, lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Degrees, in any convention of longitude, to km."""
        east = wrap_longitude(np.asarray(lon, float) - self.lon0)
        return self._transform(east, np.clip(np.asarray(lat, float), -_POLE, _POLE), inverse=False)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Km to longitude in [-180, 180) and latitude."""
        east, lat = self._transform(np.asarray(x, float), np.asarray(y, float), inverse=True)
        return wrap_longitude(self.lon0 + east), lat

    def _transform(
        self, east: np.ndarray, north: np.ndarray, *, inverse: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """PROJ always works north of the equator and around 0°, so a moved or mirrored fishery gets the same bits."""
        import pyproj

        pole, latitude = (-1 if self.lat0 < 0 else 1), round(abs(self.lat0), 6)
        kind = f"lcc +lat_0={latitude} +lat_1={latitude}" if latitude else "merc"
        proj = pyproj.Transformer.from_pipeline(f"+proj={kind} +R={EARTH_RADIUS} +k_0={self.scale}")
        east, north = np.broadcast_arrays(east, pole * north)
        east, north = proj.transform(east, north, direction="INVERSE" if inverse else "FORWARD")
        return np.asarray(east), np.asarray(pole * north)


def wrap_longitude(lon: ArrayLike) -> np.ndarray:
    """Into [-180, 180). Rounding (to 0.1 mm) gives 190.1 and -169.9 the very same bits."""
    degrees = np.round(np.asarray(lon, float), 9)
    return np.round(degrees - 360 * np.floor((degrees + 180) / 360), 9) + 0.0  # −0 becomes 0


def central_longitude(lon: ArrayLike) -> float:
    """The middle of the shortest arc that holds every longitude."""
    values, counts = np.unique(wrap_longitude(lon), return_counts=True)
    gaps = np.round(np.diff(values, append=values[0] + 360), 7)
    widest = np.flatnonzero(gaps == gaps.max())
    # Data that circle the globe are cut where they have the fewest records.
    seam = widest[np.argmin(counts[widest] + counts[(widest + 1) % len(values)])]
    return float(wrap_longitude(values[seam] + gaps[seam] / 2 + 180))


def unwrap_longitude(lon: ArrayLike, centre: float | None = None) -> np.ndarray:
    """Longitudes that run on without a jump around `centre` (by default their own): 175, 180, 185."""
    centre = central_longitude(lon) if centre is None else centre
    return np.round(centre + wrap_longitude(np.asarray(lon, float) - centre), 9)


def _isometric(latitude: np.ndarray) -> np.ndarray:
    return np.arcsinh(np.tan(latitude))


def _bulk_range(values: np.ndarray) -> np.ndarray:
    strays = int(_STRAY_SHARE * values.size)
    ranks = [strays, values.size - 1 - strays]
    return np.partition(values.ravel(), ranks)[ranks]
