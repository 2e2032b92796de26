"""Seasonal reference points beside Table 4.4 of Hsu's thesis, and the closed loop with no error."""

import numpy as np

import cpuekit
from assess._age.projection import project
from assess._age.seasonal.example import SEASON_SHARES, example_stock
from assess._age.seasonal.stock import MAX_F
from assess._age.stock import at_equilibrium, reference_points
from simulate._closed_loop.truths import KINDS, example_truth

ONE_FLEET = SEASON_SHARES[:, None]


def main() -> None:
    stocks = {"the example's fleets": example_stock()}
    for peak in (26.0, 30.0, 33.0):
        stocks[f"one fleet, peak {peak:g} cm"] = example_stock(ONE_FLEET, np.array([[peak, 0.0, 3.0, 3.0]]))
    print("thesis: SSBMSY/SSB0 0.150, FMSY 2.61, MSY/SSB0 1.90")
    for name, stock in stocks.items():
        points = reference_points(stock)
        run = project(stock, stock.equilibrium(0.0)[None], np.zeros((1, 200)), f=points.fmsy)
        closed = at_equilibrium(stock, points.fmsy / MAX_F)
        gap = max(abs(run.biomass[0, -1] / closed.biomass - 1), abs(run.catch[0, -1] / closed.catch - 1))
        print(
            f"{name}: SSBMSY/SSB0 {points.bmsy / points.b0:.3f}, FMSY {points.fmsy:.2f}, "
            f"MSY/SSB0 {points.msy / points.b0:.2f}; a 200-year run differs by {gap:.1e}"
        )
    for kind in KINDS:
        steepness = example_truth(kind).estimate.stock.steepness
        paths = cpuekit.closed_loop(
            kind, rules="constant-f", regimes="steady", steepness=steepness, fraction=1,
            index_sd=0, hyperstability=1, process_sd=0, start=0.4, years=100, replicates=1,
        ).paths  # fmt: skip
        last = paths[paths["year"] == 100]
        print(f"closed loop, {kind}: off BMSY and MSY by {(last['median'] - 1).abs().max():.1e}")


if __name__ == "__main__":
    main()
