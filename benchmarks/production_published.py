"""An assessment of the case taipei-2019, beside Tables 7, 8 and 10-13 of Chinese Taipei (2019).

cpuekit assess --case taipei-2019 --out taipei
python benchmarks/production_published.py taipei
"""

import sys
from pathlib import Path

import pandas as pd

# Base case 1, base case 2 and their ensemble. Biomass is in tonnes.
MEDIANS = {
    "r": (0.928, 0.956, None),
    "K": (2_878_000, 2_513_000, 2_702_000),
    "shape": (0.582, 0.633, None),
    "b": (0.894, 0.587, None),
    "tau": (0.222, 0.262, None),
    "sigma": (0.347, 0.342, None),
    "q_JPN_bio": (0.319, 0.414, None),
    "MSY": (430_400, 415_600, 423_200),
    "BMSY": (1_316_000, 1_163_500, 1_241_000),
    "FMSY": (0.403, 0.446, 0.421),
    "B2018": (1_255_000, 922_450, 1_081_000),
    "F2018": (0.430, 0.646, 0.521),
    "B2018/BMSY": (0.958, 0.794, 0.873),
    "B2019/BMSY": (0.766, 0.640, 0.700),
    "F2018/FMSY": (1.105, 1.554, 1.308),
}
CASES = ["taipei-2019-base1", "taipei-2019-base2", "ensemble"]
# By catch multiplier: Q1 to Q4 as printed. The paper's caption swaps Q3 and Q4.
TABLE_13 = {
    1.3: (0.14, 0.01, 0.83, 0.02),
    1.2: (0.20, 0.01, 0.76, 0.04),
    1.1: (0.28, 0.01, 0.65, 0.06),
    1: (0.39, 0.01, 0.51, 0.10),
    0.9: (0.53, 0.00, 0.33, 0.14),
    0.8: (0.69, 0.00, 0.17, 0.15),
    0.7: (0.81, 0.00, 0.06, 0.12),
    0: (1.00, 0.00, 0.00, 0.00),
}
QUADRANTS = ["green", "orange", "red", "yellow"]


def main(folder: Path) -> None:
    summaries = [pd.read_csv(folder / name) for name in ("case_summary.csv", "summary.csv")]
    ours = pd.concat(summaries).fillna({"case": "ensemble"}).set_index(["case", "quantity"])["median"]
    medians = pd.DataFrame(MEDIANS, CASES).stack().dropna().to_frame("published").assign(ours=ours)
    medians["difference"] = (medians["ours"] / medians["published"] - 1).map("{:+.1%}".format)
    print(medians.to_string(float_format="{:.4g}".format))

    published = pd.DataFrame(TABLE_13, QUADRANTS).T.rename("catch x{:g}".format)
    risk = pd.read_csv(folder / "risk.csv").query("year == 2024").set_index("scenario")
    risk = risk.loc[published.index, QUADRANTS]
    print(pd.concat({"published": published, "ours": risk}, axis=1).round(2).to_string())
    print(f"Largest difference from Table 13: {(risk - published).abs().max(axis=None):.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
