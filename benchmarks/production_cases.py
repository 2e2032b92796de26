"""The convergence checks and medians of every bundled case whose data are bundled.

python benchmarks/production_cases.py [CASE ...]
"""

import sys
import time

import pandas as pd

import cpuekit
from assess._production.cases import bundled_cases, load_cases

QUANTITIES = ["r", "K", "b", "MSY", "BMSY", "FMSY", "B2018/BMSY", "B2019/BMSY", "F2018/FMSY"]


def main(names: list[str]) -> None:
    pd.options.display.float_format = "{:.4g}".format
    for name in names or [own for own in bundled_cases() if "sensitivity" in own or len(load_cases(own)) > 1]:
        try:
            result = cpuekit.assess(case=name)
        except cpuekit.InputError as error:
            print(f"{name}: {error}")
            continue
        members = result.tables["case_summary"].groupby("case") if "case_summary" in result.tables else []
        medians = {
            label: summary.set_index("quantity").loc[QUANTITIES, "median"]
            for label, summary in [*members, (name, result.summary)]
        }
        print(result.tables["runs"].to_string(index=False))
        print(pd.DataFrame(medians).T.to_string(), flush=True)
    print(f"{time.process_time():.0f} core-seconds")


if __name__ == "__main__":
    main(sys.argv[1:])
