"""Every bundled case, with its convergence checks, and the ensembles beside the published figures.

python benchmarks/production_cases.py
"""

import time

import pandas as pd

import cpuekit
from assess._production.cases import bundled_cases, load_cases

QUANTITIES = ["r", "K", "b", "MSY", "BMSY", "FMSY", "B2018/BMSY", "B2019/BMSY", "F2018/FMSY"]
# Table 13 of Chinese Taipei (2019): the probability of green in 2024, by catch multiplier.
PUBLISHED_GREEN = {1.3: 0.14, 1.2: 0.20, 1.1: 0.28, 1: 0.39, 0.9: 0.53, 0.8: 0.69, 0.7: 0.81, 0: 1.00}


def main() -> None:
    pd.options.display.float_format = "{:.4g}".format
    ensembles = [name for name in bundled_cases() if len(load_cases(name)) > 1]
    checks, medians = [], {}
    for name in ensembles + [name for name in bundled_cases() if "sensitivity" in name]:
        try:
            result = cpuekit.assess(case=name)
        except cpuekit.InputError as error:
            print(f"{name}: {error}")
            continue
        checks.append(result.tables["runs"])
        members = result.tables["case_summary"].groupby("case") if name in ensembles else []
        for label, summary in [*members, (name, result.summary)]:
            medians[label] = summary.set_index("quantity").loc[QUANTITIES, "median"]
        if name == "taipei-2019":
            final = result.risk.query("year == 2024").set_index("scenario")
            published = pd.Series(
                {f"catch x{multiple:g}": green for multiple, green in PUBLISHED_GREEN.items()}
            )
            print(result.tables["kobe"].to_string(index=False))
            print(final.assign(published_green=published).to_string())
    print(pd.concat(checks).to_string(index=False))
    print(pd.DataFrame(medians).T.to_string())
    print(f"{time.process_time():.0f} core-seconds")


if __name__ == "__main__":
    main()
