"""A composition by length, from `standardize --category`, as the seasonal model's samples."""

import re

import numpy as np

from assess._age.categories import STEPS_A_YEAR, Composition
from assess._age.seasonal.spec import LARGEST_SAMPLE, Lengths, SeasonalModel
from cpue._common.errors import InputError, suggest
from cpue._common.wording import listed, quoted


def length_samples(
    composition: Composition, name: str | None, model: SeasonalModel, span: np.ndarray, notes: list[str]
) -> Lengths:
    """A sample for each year or step, whose categories are the lower edges of length bins."""
    table, source, gear = composition.table, composition.source, _gear(composition, name, model)
    rows = composition.times()
    if column := composition.step_column:
        rows["season"] = 1 + (rows["step"] - 0.5) * model.biology.seasons // STEPS_A_YEAR[column]
    elif gear in model.indices and model.indices[gear].season:
        rows["season"] = model.indices[gear].season
    else:
        raise InputError(
            f"{source} is yearly, and the model file gives '{gear}' no season. Give it one under [indices], or "
            "use the composition_by_step.csv of a standardization by quarter."
        )
    shares, sizes = (table.numbers(table.require(own)) for own in ("proportion", "effective_size"))
    rows = rows.assign(size=sizes, share=shares, bin=_bins(composition, model, notes))
    usable = (
        rows["year"].isin(span)
        & rows["season"].between(1, model.biology.seasons)
        & (sizes > 0)
        & (shares >= 0)
    )
    usable &= rows["observed"]
    if not usable.any():
        raise InputError(
            f"{source} has no sample with an effective size in {span[0]}-{span[-1]}. Leave it out."
        )
    if not usable.all():
        notes.append(
            f"{source}: samples of {listed(rows['year'][~usable].dropna().astype(int).unique())} are left out, as "
            "they have no records or effective size, or lie outside the years of catch."
        )
    keys = ["year", "step", "season", "size"]
    wide = rows[usable].pivot_table("share", keys, "bin", "sum", fill_value=0.0)
    if not np.allclose(wide.sum(axis=1), 1, atol=0.01):
        raise InputError(f"{source}: the proportions of a sample do not add to 1. Give the whole table.")
    wide, samples = (
        wide.reindex(columns=range(len(model.biology.edges)), fill_value=0.0),
        wide.index.to_frame(),
    )
    notes.append(
        f"{source} was taken as the lengths of '{gear}', in numbers of fish. If the standardized catch was in "
        "weight, the large fish count too much."
    )
    return Lengths(
        samples["year"].to_numpy(int),
        samples["season"].to_numpy(int),
        np.full(len(wide), gear),
        samples["size"].to_numpy().clip(max=LARGEST_SAMPLE),
        wide.to_numpy() / wide.to_numpy().sum(axis=1, keepdims=True),
    )


def _gear(composition: Composition, name: str | None, model: SeasonalModel) -> str:
    """The name given, that of the file's folder, or that of the model's only index."""
    gears = [*model.indices, *model.fleets]
    if name is None and composition.folder and composition.folder.name in gears:
        return composition.folder.name
    if name is None and len(model.indices) == 1:
        return gears[0]
    if name not in gears:
        raise InputError(
            f"{composition.source} needs the name of its index or fleet in the model file, as in "
            f"--lengths {gears[0]}=FILE. {suggest(name or '', gears)}"
        )
    return str(name)


def _bins(composition: Composition, model: SeasonalModel, notes: list[str]) -> np.ndarray:
    """The model's bin of each row. A category such as 20, L20, 20+ or [20,21) starts at its first number."""
    edges, width, places = model.biology.edges, model.biology.length_bins[2], {}
    for category in composition.categories:
        number = re.search(r"\d+(\.\d+)?", category)
        place = (float(number[0]) - edges[0]) / width if number and "<" not in category else np.nan
        if not abs(place - np.round(place)) < 1e-6:
            raise InputError(
                f"{composition.source}: the category {quoted(category)} is not the lower edge of a length bin "
                f"({edges[0]:g}, {edges[1]:g}, ..., {edges[-1]:g}). Rename it, or change `length_bins`."
            )
        places[category] = round(place)
    found = sorted(places.values())
    if np.gcd.reduce(np.diff(found)) > 1 or found[0] >= len(edges) - 1 or found[-1] <= 0:
        raise InputError(
            f"{composition.source} has the categories {listed(composition.categories)}, and the model's length "
            f"bins run from {edges[0]:g} to {edges[-1]:g} by {width:g}. Use the same bins in both."
        )
    if found[0] < 0 or found[-1] >= len(edges):
        notes.append(
            f"{composition.source}: lengths beyond {edges[0]:g}-{edges[-1]:g} were added to the end bins."
        )
    return np.clip([places[str(own)] for own in composition.table.text("category")], 0, len(edges) - 1)
