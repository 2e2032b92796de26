"""Score spde, preferential and location-choice on the fixed fleets that move day by day.

python benchmarks/fleets.py FOLDER [FLEET ...]

Each fleet has its own seed, and none of these was used while the method was written. The folder keeps every
finished fit, so the same command resumes a run, or prints the table again.
"""

import sys
from pathlib import Path

import simulate
from simulate._fishery.fleets import FLEETS
from simulate._study.tables import rmse_ratio

METHODS = ["spde", "preferential", "location-choice"]
CASES = [*FLEETS, "patches"]  # the last is the mixed fleet, on a truth that is not Matérn
FIRST_SEED = 8300


def table_row(name: str, folder: Path) -> str:
    study = simulate.study(
        fleet="mixed" if name == "patches" else name,
        truth="patches" if name == "patches" else None,
        methods=METHODS,
        replicates=20,
        records=210,
        error_sd=0.5,
        knots=50,
        seed=FIRST_SEED + CASES.index(name),
        workers=1,
        checkpoint=folder / name,
    )
    scores, means = study.scores, study.summary.set_index("method")
    ratio, se = rmse_ratio(scores, "location-choice", str(means["rmse"][METHODS[:2]].idxmin()))
    warned = (scores["doubts"] != "").groupby(scores["method"]).sum()
    cells = [
        f"`{name}`",
        *(f"{means['rmse'][method]:.3f} ({means['coverage'][method]:.0%})" for method in METHODS),
        f"{ratio:.2f} ({se:.2f})",
        f"{warned['location-choice']}",
        f"{warned['spde']}",
        f"{means['failed'].sum()}",
    ]
    return f"| {' | '.join(cells)} |"


def main(folder: Path, names: list[str]) -> None:
    print(f"| fleet | {' | '.join(METHODS)} | ratio (SE) | misfit warned | spde warned | failed |")
    for name in names or CASES:
        print(table_row(name, folder), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
