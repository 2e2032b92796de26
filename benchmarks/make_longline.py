"""Write a simulated joint longline logbook: 400,000 sets, 2,000 vessels, 69,713 trips and 160 quarters.

Usage: make_longline.py FOLDER [SETS] [VESSELS]. Writes longline.csv, and recent.csv with the positive sets of
the last five years (9,095 trips).
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd


def longline(sets: int = 400_000, vessels: int = 2000) -> pd.DataFrame:
    rng = np.random.default_rng(3)
    vessel = rng.integers(0, vessels, sets)
    step = np.clip(vessel / vessels * 170 + rng.integers(-10, 30, sets), 0, 159).astype(int)
    trip = vessel * 1000 + step
    lon, lat = rng.integers(0, 20, sets) * 5 + 42.5, rng.integers(0, 8, sets) * 5 - 37.5
    eta = (
        rng.normal(0, 0.3, 160)[step]
        + rng.normal(0, 0.4, vessels)[vessel]
        + np.sin(lon / 20) * 0.5
        + np.cos(lat / 10) * 0.4
        + rng.normal(0, 0.3, trip.max() + 1)[trip]
    )
    hooks = rng.integers(1500, 3500, sets)
    catch = (rng.random(sets) < 1 / (1 + np.exp(-eta - 1))) * hooks / 1000 * np.exp(rng.normal(eta, 0.7))
    return pd.DataFrame(
        {
            "year": 1980 + step // 4,
            "month": step % 4 * 3 + 2,
            "lon": lon,
            "lat": lat,
            "vessel": [f"V{number}" for number in vessel],
            "trip": [f"T{number}" for number in trip],
            "hooks": hooks,
            "catch": catch.round(3),
        }
    )


if __name__ == "__main__":
    folder, records = Path(sys.argv[1]), longline(*map(int, sys.argv[2:]))
    records.to_csv(folder / "longline.csv", index=False)
    records.query("year >= 2015 and catch > 0").to_csv(folder / "recent.csv", index=False)
