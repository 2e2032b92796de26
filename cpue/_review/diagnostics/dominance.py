"""A few cells that hold too much of the total."""

from collections.abc import Iterator

import pandas as pd

from cpue._common.finding import Finding, Rank
from cpue._common.number_format import format_number
from cpue._common.wording import counted
from cpue._derived.density import Density
from cpue._model.fit import Fit
from cpue._review.diagnostics.evidence import SERIOUS_CHANGE, Evidence

ONE_CELL_SHARE = 0.25
_TIMES_USUAL = 20  # a cell's share or area, against that of a typical cell
_ENOUGH_RECORDS = 5
_FIRST_SAMPLE = 3000


def dominant_cells(evidence: Evidence) -> Iterator[Finding]:
    cells = evidence.abundance.density
    if not evidence.fit.setup.has_positions or not evidence.judged.any():
        return
    cells = cells[cells["year"].isin(evidence.years[evidence.judged])]
    mass = cells["area"] * cells["density"]
    cells = cells.assign(share=mass / mass.groupby(cells["year"]).transform("sum")).dropna(subset="share")
    if len(cells) and (found := _beyond_the_records(evidence, cells) or _one_cell(evidence, cells)):
        yield found


def _beyond_the_records(evidence: Evidence, cells: pd.DataFrame) -> Finding | None:
    """Density is taken relative to its year's median, so that a record of any year supports a high density."""
    fit, records = evidence.fit, evidence.fit.setup.records
    if not _density_variables(fit) and cells["share"].max() < SERIOUS_CHANGE:
        return None
    usual = cells.groupby("year")["density"].median()
    # A sample is faster, and is usually enough to show that there is no finding.
    for sample in (records.iloc[:: 1 + len(records) // _FIRST_SAMPLE], records):
        fished = Density(fit, sample).value / sample["year"].map(usual)
        limit = fished.max() * cells["year"].map(usual)
        excess = (cells["share"] * (1 - limit / cells["density"]).clip(lower=0)).groupby(cells["year"]).sum()
        if not excess.max() >= SERIOUS_CHANGE:
            return None
    year = excess.idxmax()
    beyond = cells[(cells["year"] == year) & (cells["density"] > limit)]
    top = beyond.loc[beyond["share"].idxmax()]
    share, count = beyond["share"].sum(), counted(len(beyond), "cell")
    return Finding(
        "dominant-cells",
        Rank.SERIOUS,
        f"In {year}, {share:.0%} of the total lies in {count} where the predicted density is higher than at "
        f"any record, by up to {format_number((beyond['density'] / limit).max(), 2)} times.{_outside(fit, top)}",
        "Remove such cells from --grid, or use density terms that do not keep rising beyond the records.",
        float(excess.max() / max(1 - excess.max(), 1e-9)),
        f"{share:.0%} of the total of {year} is extrapolated into {count}",
    )


def _density_variables(fit: Fit) -> list[str]:
    names = {name for part in fit.parts for name in part.predictor.spec.from_grid} - {"year"}
    return sorted(name for name in names if name in fit.setup.records)


def _outside(fit: Fit, cell: pd.Series) -> str:
    """A sentence on the first density variable that is outside the records' range in this cell."""
    setup = fit.setup
    grid = setup.cells(year=int(cell["year"]))
    rows = grid[(grid["x"] == cell["x"]) & (grid["y"] == cell["y"])]
    for name in _density_variables(fit):
        if name in rows and name not in ("x", "y", "lon", "lat") and setup.records[name].dtype.kind in "iuf":
            low, high = setup.records[name].min(), setup.records[name].max()
            if len(values := rows[name][~rows[name].between(low, high)]):
                return (
                    f" In the cell with the largest share, {name} is {format_number(values.iloc[0])}, and the "
                    f"records range from {format_number(low)} to {format_number(high)}."
                )
    return ""


def _one_cell(evidence: Evidence, cells: pd.DataFrame) -> Finding | None:
    top = cells.loc[cells["share"].idxmax()]
    year, share = int(top["year"]), float(top["share"])
    same_year = cells[cells["year"] == year]
    times_larger = top["area"] / same_year["area"].median()
    oversized = times_larger >= _TIMES_USUAL and share >= SERIOUS_CHANGE
    if not oversized and share < max(ONE_CELL_SHARE, _TIMES_USUAL / len(same_year)):
        return None
    from scipy.spatial import KDTree

    records = evidence.fit.setup.records
    positions = records.loc[records["year"] == year, ["x", "y"]].to_numpy(float)
    nearest = KDTree(same_year[["x", "y"]].to_numpy(float)).query(positions)[1]
    inside = int((nearest == same_year["share"].argmax()).sum())
    unsupported = inside < _ENOUGH_RECORDS or (oversized and inside < share * len(positions) / 5)
    area = f" Its area is {times_larger:,.0f} times that of a typical cell." * bool(oversized)
    return Finding(
        "dominant-cells",
        Rank.SERIOUS if unsupported else Rank.CAUTION,
        f"One of the {len(same_year):,} cells holds {share:.0%} of the total of {year}, and it has "
        f"{counted(inside, 'record')} in that year.{area}",
        "Check the areas in --grid."
        if oversized
        else "Check the catches near the peak of the density map, and compare the index without that cell in --grid.",
        share / max(1 - share, 1e-9),
        f"one cell holds {share:.0%} of the total of {year}",
    )
